# @package _global_
# A melt shop's day: finish early, keep the steel hot, meet due dates.
defaults:
  - override /decoder: general
  - override /generator: plant

problem:
  weights: {makespan: 1, waiting: 1, tardiness: 1}
  instance: plant-default
  budget: {seconds: 10}
