# @package _global_
# Makespan and energy, with ladles (Han, Tang, Zhang and Cao 2020).
defaults:
  - override /decoder: ladle
  - override /generator: ladle

advice: false
problem:
  weights: {makespan: 0.5, energy: 0.5}
  instance: ladle-default
  budget: {seconds: 0.01, per: [casts, charges]}
