# Discrete teaching-learning-based optimisation, sized as by Han, Tang, Zhang and Li (2020).
_target_: sccflow.plugins.algorithms.dtlbo.dtlbo
learners: 40
crossover: order
start: random
space:
  learners: {low: 10, high: 100, step: 5}
  crossover: {choices: [order, one-point, pmx]}
