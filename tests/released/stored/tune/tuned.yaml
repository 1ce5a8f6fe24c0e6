# sa on diverse-routes, 2 trials. No trial beat the defaults: keep them.
name: sa-tuned
_target_: sccflow.plugins.algorithms.annealing.sa
temperature: 0.5
cooling: 0.9
steps: 500
start: random
space:
  temperature:
    low: 0.1
    high: 500.0
    log: true
  cooling:
    low: 0.8
    high: 0.999
  steps:
    low: 100
    high: 20000
    log: true
