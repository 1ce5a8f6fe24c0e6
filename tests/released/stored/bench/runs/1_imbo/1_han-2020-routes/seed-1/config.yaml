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
  name: imbo
  _target_: sccflow.plugins.algorithms.imbo.imbo
  birds: 11
  neighbours: 12
  shared: 6
  tours: 150
  temperature: 0.4
  heuristic_share: 0.5
  open_casts: null
decoder:
  name: fifo
  _target_: sccflow.plugins.decoders.fifo.fifo
  timing: paper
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
instance: null
shop: null
initial: null
seed: 1
budget:
  seconds: null
  evaluations: 100
  by_iterations: false
workers: 1
