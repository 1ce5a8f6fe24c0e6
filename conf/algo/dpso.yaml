# Discrete particle swarm, the PSO of Han, Tang, Zhang and Li (2020).
# Ours, since the paper gives no value: inertia, cognitive and social.
_target_: sccflow.plugins.algorithms.dpso.dpso
particles: 60
inertia: 0.8    # chance of a move
cognitive: 0.5  # chance of a crossover with the particle's best
social: 0.5     # and with the swarm's best
crossover: order
start: random
space:
  particles: {low: 10, high: 100, step: 10}
  inertia: {low: 0.1, high: 1.0}
  cognitive: {low: 0.1, high: 1.0}
  social: {low: 0.1, high: 1.0}
