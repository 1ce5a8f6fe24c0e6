# Simulated annealing, with the parameters of Han, Tang, Zhang and Li (2020).
_target_: sccflow.plugins.algorithms.annealing.sa
temperature: 0.5
cooling: 0.9
steps: 500  # at each temperature
start: random
space:
  temperature: {low: 0.1, high: 500.0, log: true}
  cooling: {low: 0.8, high: 0.999}
  steps: {low: 100, high: 20000, log: true}
