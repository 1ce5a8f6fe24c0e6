# @package _global_
# Makespan and waiting, where a caster allows only so many heats in a cast.
defaults:
  - override /decoder: general
  - override /generator: tundish-life

advice: false
rules: [tundish-life]
problem:
  weights: {makespan: 1, waiting: 1}
  instance: tundish-life-default
  budget: {seconds: 2}
