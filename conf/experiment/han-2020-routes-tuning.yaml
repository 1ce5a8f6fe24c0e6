# @package _global_
# For `sccflow tune`: the 160 runs that Han et al. (2020) spend on Taguchi's method, at their size.
defaults:
  - override /problem: diverse-routes
  - override /algo: imbo
budget: {evaluations: 2000000}
trials: 16
seeds: 2
instances:
  - {generate: {casts: 34, charges: 114}, count: 5}
holdout:
  - {generate: {casts: 34, charges: 114}, count: 12}
