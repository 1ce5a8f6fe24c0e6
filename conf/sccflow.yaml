# A later group may override an earlier one; the command line overrides them all.
defaults:
  - sccflow_verbs                      # the defaults of the verbs' own keys, from app/requests.py
  - _self_
  - decoder: general
  - decoder@fallback_decoder: general  # stands in where a problem's decoder lacks a rule
  - generator: plant
  - budget: null                       # the algorithm's default_budget
  - tracking: mlflow
  - executor: local
  - sampler: tpe
  - pruner: median
  - problem: plant
  - algo: auto
  - experiment: null
  - override hydra/hydra_logging: none
  - override hydra/job_logging: none

instance: null  # a file or a bundled name; null: the problem's default
shop: null      # the shop of a heat list
tariff: null    # a table of electricity prices
initial: null   # a schedule to start from
out: null       # null: a new folder in outputs/
seed: 1
workers: null   # null: every core that this process may use

hydra:
  job: {name: sccflow, chdir: false}
  output_subdir: null
