# @package _global_
# IMBO's heuristic start: the paper's, which draws from all casts, against one cast for each caster.
defaults:
  - override /problem: diverse-routes
budget: {evaluations: 600, per: [casts, charges]}
seeds: 3
algos:
  - {label: all casts, algo: imbo, set: {algo.open_casts: all}}
  - {label: one per caster, algo: imbo, set: {algo.open_casts: null}}
instances:
  - {generate: {casts: 10, charges: 30}, count: 6}
  - {generate: {casts: 20, charges: 61}, count: 6}
  - {generate: {casts: 34, charges: 114}, count: 6}
