# @package _global_
# Whether IMBO's misses on 18 charges yield to a larger budget, or to more heat.
defaults:
  - override /problem: diverse-routes
budget: {evaluations: 20000}
seeds: 10
algos:
  - {algo: imbo, grid: {budget.scale: [1, 10, 100], algo.temperature: [0.4, 10]}}
instances:
  - {generate: {casts: 5, charges: 18}, count: 5}
