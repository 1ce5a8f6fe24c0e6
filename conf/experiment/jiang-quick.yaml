# @package _global_
# jiang on 9 instances.
defaults: [jiang, _self_]
seeds: 3
instances:
  - {grid: {casts: [6, 9, 12]}, count: 3}
