# Genetic algorithm, with the parameters of Han, Tang, Zhang and Li (2020).
# The crossover `order` keeps a segment in place, and the other items follow the second parent.
# The start `lpt` is Pan's Algorithm 2: the longest cast first, then random cast lists. The start
# `casts` is Han's Rule 3: casts in random order, interleaved one for each caster.
_target_: sccflow.plugins.algorithms.ga.ga
population: 60
crossover_rate: 0.9
mutation_rate: 0.2
crossover: order       # of charges; or one-point, pmx
cast_crossover: order  # of the cast list, where the decoder reads one
steady_state: false    # true: two children at a time, which replace the worst members
local_moves: 0         # neighbours tried on each child
insertions: 0          # best inserts tried on each generation's best
start: random          # or lpt, casts
space:
  population: {low: 10, high: 120, step: 10}
  crossover_rate: {low: 0.3, high: 1.0}
  mutation_rate: {low: 0.05, high: 1.0}
