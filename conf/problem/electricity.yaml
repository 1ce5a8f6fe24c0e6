# @package _global_
# An electric melt shop: melt when power is cheap, keep the steel hot, meet due dates.
defaults:
  - override /decoder: general
  - override /generator: electricity

problem:
  weights: {electricity: 1, waiting: 10, tardiness: 1000}
  instance: electricity-default
  budget: {seconds: 10}
