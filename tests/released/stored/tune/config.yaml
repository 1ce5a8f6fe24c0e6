problem:
  name: diverse-routes
  weights:
    makespan: 1.0
    waiting: 0
    transit: 0
    earliness: 0
    tardiness: 0
    energy: 0
  instance: diverse-routes-default
  budget:
    seconds: 0.01
    evaluations: null
    per:
    - casts
    - charges
    by_iterations: false
algo:
  name: sa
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
decoder:
  name: fifo
  _target_: sccflow.plugins.decoders.fifo.fifo
  timing: paper
fallback_decoder:
  name: general
  _target_: sccflow.plugins.decoders.general.general
  timing: paper
generator:
  name: diverse-routes
  _target_: sccflow.plugins.generators.diverse_routes.diverse_routes
  casts: 10
  charges: null
  cast_size:
  - 1
  - 5
  machines:
  - 2
  - 2
  - 1
  - 2
  steelmaking:
  - 70
  - 80
  refining:
  - 40
  - 50
  casting:
  - 55
  - 70
  degassed: 0.5
  setup: 60
executor:
  name: local
  _target_: sccflow.study.executors.local
budget:
  seconds: null
  evaluations: 100
  per: []
  scale: 1.0
tracking:
  enabled: true
  store: outputs/mlflow
  experiment: sccflow
read:
  setup: null
  transport: null
  max_wait: null
  date_order: null
  decimal: null
  bare_times: null
  serial_dates: null
  encoding: null
  sheet: null
  notes: []
instance: han-2020-routes
shop: null
initial: null
out: tune
seed: 1
workers: 1
schedule: null
port: 5000
algos: []
instances: []
seeds: 1
rank_by: objective
trials: 2
batch: 1
holdout:
- pan-2016
