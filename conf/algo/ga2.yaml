# Steady-state genetic algorithm with a partially mapped crossover of casts (Pan 2016, GA2).
defaults: [ga1, _self_]
crossover: order
cast_crossover: pmx
