# NSGA-II: a front of two or more terms, by non-dominated sorting (Deb et al. 2002).
# Ours, since the paper gives no value: mutation_rate and crossover.
_target_: sccflow.plugins.algorithms.nsga2.nsga2
population: 100
crossover_rate: 0.9
mutation_rate: 1.0  # chance of one shift or exchange in a child
crossover: order    # or one-point, pmx
start: random       # or lpt, casts
space:
  population: {low: 20, high: 200, step: 20}
  crossover_rate: {low: 0.0, high: 1.0}
  mutation_rate: {low: 0.1, high: 1.0}
  crossover: {choices: [order, one-point, pmx]}
