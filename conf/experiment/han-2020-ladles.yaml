# @package _global_
# Han, Tang, Zhang and Cao (2020), Table 7: EMBO against its ablations and five metaheuristics.
defaults:
  - override /problem: ladle
seeds: 10
algos: [embo, embo-sc, embo-nc, embo-ns, mbo, ga, sa, tlbo, dabc]
instances:
  - {generate: {casts: 10, charges: 30}, count: 5}
  - {generate: {casts: 15, charges: 47}, count: 5}
  - {generate: {casts: 20, charges: 61}, count: 5}
  - {generate: {casts: 25, charges: 76}, count: 5}
  - {generate: {casts: 30, charges: 96}, count: 5}
  - {generate: {casts: 34, charges: 114}, count: 5}
