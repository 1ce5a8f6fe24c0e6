# @package _global_
# Cast on the due date, with little waiting.
defaults:
  - override /decoder: general
  - override /generator: just-in-time

problem:
  weights: {waiting: 1.5, earliness: 1, tardiness: 1}
  instance: just-in-time-default
  budget: {seconds: 10}
