# @package _global_
# Makespan and waiting in a shop where every charge visits every stage (Pan 2016).
defaults:
  - override /decoder: two-list
  - override /generator: ccabc

advice: false
problem:
  weights: {makespan: 10, waiting: 1}
  instance: ccabc-default
  budget: {seconds: 0.1, per: [casts, stages]}
