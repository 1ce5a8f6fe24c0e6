# Hybrid genetic algorithm with an insertion search (GA_R of Han, Tang, Zhang and Li 2020).
defaults: [ga, _self_]
population: 80
crossover_rate: 0.8
mutation_rate: 0.3
insertions: 1
space:
  insertions: {low: 1, high: 20}
