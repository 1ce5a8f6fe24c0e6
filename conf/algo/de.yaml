# Differential evolution, DE/rand/1/bin, with the parameters of Jiang, Tang and Hu.
_target_: sccflow.plugins.algorithms.de.de
population: 50
scale: 0.5
crossover_rate: 0.9
space:
  population: {low: 10, high: 100, step: 5}
  scale: {low: 0.2, high: 1.0}
  crossover_rate: {low: 0.05, high: 1.0}
