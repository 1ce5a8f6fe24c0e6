# Particle swarm on real keys (Hu, Wu and Wang 2018).
# Ours, since the paper gives no value: cognitive, social and max_speed.
_target_: sccflow.plugins.algorithms.pso.pso
particles: 20
iterations: 30  # counts only where the problem's paper budget is in iterations
inertia: 1.0
cognitive: 2.0
social: 2.0
max_speed: 0.2       # of a key in one step; null: no limit, as in Equation 22
local_search: false  # section 4.1: in each iteration the leader descends to a local optimum
space:
  particles: {low: 10, high: 80, step: 5}
  inertia: {low: 0.3, high: 1.0}
  cognitive: {low: 0.5, high: 2.5}
  social: {low: 0.5, high: 2.5}
  max_speed: {low: 0.05, high: 1.0}
