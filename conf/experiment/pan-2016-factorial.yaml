# @package _global_
# Pan (2016), Figure 4: the 378 settings of CCABC's four factors.
defaults:
  - override /problem: ccabc
seeds: 30
algos:
  - algo: ccabc
    grid:
      algo.steady_state: [true, false]
      algo.neighbourhood: [adaptive, shift, exchange]
      algo.patience: [25, 50, 75, 100, 125, 150, 175, 200, null]
      algo.swarm_size: [5, 7, 10, 12, 15, 17, 20]
instances:
  - {grid: {stages: [3, 4, 5, 6], casts: [10, 15, 20, 25, 30]}}
