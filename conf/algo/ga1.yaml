# Steady-state genetic algorithm with a one-point crossover of casts (Pan 2016, GA1).
defaults: [ga, _self_]
population: 10
crossover_rate: 0.5
mutation_rate: 0.1
crossover: pmx
cast_crossover: one-point
steady_state: true
start: lpt
