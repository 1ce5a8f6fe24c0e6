# Hybrid genetic algorithm with an insertion search (GA_R of Han, Tang, Zhang and Li 2020).
# Ours, since the paper gives no value: insertions.
defaults: [ga, _self_]
population: 80
crossover_rate: 0.8
mutation_rate: 0.3
insertions: 1
space:
  insertions: {low: 1, high: 20}
