# @package _global_
# Another name for ladle.
defaults:
  - ladle
