# @package _global_
# Han, Tang, Zhang and Li (2020), Table 11: IMBO against MBO and seven metaheuristics.
defaults:
  - override /problem: diverse-routes
seeds: 10
algos: [imbo, mbo, ga, gar, ma, dpso, sa, dtlbo, dabc]
instances:
  - {generate: {casts: 3, charges: 8}, count: 5}
  - {generate: {casts: 5, charges: 18}, count: 5}
  - {generate: {casts: 10, charges: 30}, count: 5}
  - {generate: {casts: 15, charges: 47}, count: 5}
  - {generate: {casts: 20, charges: 61}, count: 5}
  - {generate: {casts: 25, charges: 76}, count: 5}
  - {generate: {casts: 30, charges: 96}, count: 5}
  - {generate: {casts: 34, charges: 114}, count: 5}
