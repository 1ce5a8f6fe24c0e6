# @package _global_
# Tardiness under a periodic supply of steel (Hu, Wu and Wang 2018).
defaults:
  - override /decoder: caster-genes
  - override /generator: resource-tardiness

advice: false
problem:
  weights: {tardiness: 1}
  instance: resource-tardiness-default
  # Algorithm 2 counts iterations. An algorithm without such counts gets as many evaluations.
  budget: {by_iterations: true, evaluations: 1420}
