# @package _global_
# Han, Tang, Zhang and Cao (2020), Figure 5: the same five casts with three, four and five ladles.
defaults:
  - override /problem: ladle
seeds: 3
rank_by: makespan
algos:
  - {label: least makespan, algo: auto, set: {problem.weights: {makespan: 1, energy: 0.0001}, seeds: 1}}
  - ps-jb
  - ps-ab
instances: [han-2020-fleet-3, han-2020-fleet-4, han-2020-fleet-5]
