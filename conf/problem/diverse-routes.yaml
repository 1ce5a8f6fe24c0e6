# @package _global_
# Makespan where charges skip refining stages (Han, Tang, Zhang and Li 2020).
defaults:
  - override /decoder: fifo
  - override /generator: diverse-routes

advice: false
problem:
  weights: {makespan: 1}
  instance: diverse-routes-default
  budget: {seconds: 0.01, per: [casts, charges]}
