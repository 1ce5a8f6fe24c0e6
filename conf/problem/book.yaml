# @package _global_
# An order book: form the casts, and schedule them as for `plant`.
defaults:
  - override /decoder: book
  - override /generator: book

problem:
  weights: {makespan: 1, waiting: 1, tardiness: 1}
  instance: book
  budget: {seconds: 10}
