# @package _global_
# Makespan and transit time, with buffers after stages (Jiang, Tang and Hu).
defaults:
  - override /decoder: idle-ratio
  - override /generator: time-buffer

advice: false
problem:
  weights: {makespan: 1, transit: 1}
  instance: time-buffer-default
  budget: {evaluations: 5000}
