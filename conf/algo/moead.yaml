# MOEA/D: a front of two or more terms, by Tchebycheff subproblems (Zhang and Li 2007).
# Ours, since the paper gives no value: mutation_rate and crossover.
_target_: sccflow.plugins.algorithms.moead.moead
population: 100     # N, at most: there is a member for each weight vector
neighbours: 20      # T
crossover_rate: 1.0
mutation_rate: 1.0  # chance of one shift or exchange in a child
crossover: order    # or one-point, pmx
start: random       # or lpt, casts
space:
  population: {low: 20, high: 200, step: 20}
  neighbours: {low: 2, high: 40, below: population}
  crossover_rate: {low: 0.0, high: 1.0}
  mutation_rate: {low: 0.1, high: 1.0}
  crossover: {choices: [order, one-point, pmx]}
