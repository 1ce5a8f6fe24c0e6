# @package _global_
# jiang on 6 instances.
defaults: [jiang, _self_]
seeds: 2
instances:
  - {grid: {casts: [6, 9, 12]}, count: 2}
