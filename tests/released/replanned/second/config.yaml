problem:
  name: plant
  weights:
    makespan: 1.0
    waiting: 1.0
    transit: 0.0
    earliness: 0.0
    tardiness: 1.0
    energy: 0.0
    stretch: 2
    overwait: 50
    breaks: 10000
    shifted: 0.2
    reassigned: 3
  instance: plant-default
  budget:
    seconds: 10.0
    evaluations: null
    per: []
    by_iterations: false
algo:
  name: cpsat
  _target_: sccflow.plugins.algorithms.cpsat.cpsat
  default_budget: time
decoder:
  name: general
  _target_: sccflow.plugins.decoders.general.general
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
  clock_numbers: null
  hidden_rows: null
  struck_rows: null
  stretch: false
  cast_order: false
instance: heats.csv
shop: shop.yaml
initial: null
seed: 1
budget:
  seconds: 20.0
  evaluations: null
  by_iterations: false
workers: 1
plan: first
now: 07:30
actuals: null
complete: false
down:
- BOF2 09:00-13:00
