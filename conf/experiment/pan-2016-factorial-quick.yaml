# @package _global_
# pan-2016-factorial with 36 settings on 4 instances, with a budget of evaluations.
defaults: [pan-2016-factorial, _self_]
budget: {evaluations: 3000, per: [casts, stages]}
seeds: 2
algos:
  - algo: ccabc
    grid:
      algo.steady_state: [true, false]
      algo.neighbourhood: [adaptive, shift, exchange]
      algo.patience: [50, null]
      algo.swarm_size: [5, 10, 20]
instances:
  - {grid: {stages: [3, 4], casts: [10, 15]}}
