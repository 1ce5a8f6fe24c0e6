# Basic migrating birds optimisation (Han et al. 2020), with EMBO's sizes.
# Ours, since the paper gives no value: birds, neighbours, shared and tours.
_target_: sccflow.plugins.algorithms.embo.embo
birds: 11       # alpha
neighbours: 12  # beta
shared: 6       # chi
tours: 100      # gamma
temperature: 0.0
greedy_leader: false
competition: false
heuristic_start: false
space:
  birds: {low: 5, high: 21, step: 2}
  neighbours: {low: 3, high: 20}
  shared: {low: 1, high: 10, below: neighbours}
  tours: {low: 25, high: 250, step: 25}
