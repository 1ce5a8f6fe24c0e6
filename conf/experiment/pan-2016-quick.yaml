# @package _global_
# pan-2016 on 12 instances, with a budget of evaluations.
defaults: [pan-2016, _self_]
budget: {evaluations: 3000, per: [casts, stages]}
seeds: 2
instances:
  - {grid: {stages: [3, 5], casts: [5, 10, 20]}, count: 2}
