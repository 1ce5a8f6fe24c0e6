# @package _global_
# Han, Tang, Zhang and Cao (2020), Table 5: joint planning against the separate ladle policies.
defaults:
  - override /problem: ladle
seeds: 10
rank_by: policy_objective
algos: [embo, ps-jb, ps-hb, ps-ab]
instances:
  - {generate: {casts: 10, charges: 30}, count: 5}
  - {generate: {casts: 15, charges: 47}, count: 5}
  - {generate: {casts: 20, charges: 61}, count: 5}
  - {generate: {casts: 25, charges: 76}, count: 5}
