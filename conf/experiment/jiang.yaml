# @package _global_
# Jiang, Tang and Hu, Table I: CMA-ES against DE and CCABC at 5,000 evaluations.
defaults:
  - override /problem: time-buffer
seeds: 10
algos: [cmaes, de, ccabc]
instances:
  - {grid: {casts: [6, 9, 12]}, count: 7}
