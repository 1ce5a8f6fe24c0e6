# @package _global_
# Han, Tang, Zhang and Li (2020), Table 10: MBO and IMBO against 300 s of the event-point MILP.
defaults:
  - override /problem: diverse-routes
seeds: 10
algos:
  - {algo: event-milp, set: {algo.spare_events: 1, budget.seconds: 300, seeds: 1}}
  - mbo
  - imbo
  - {algo: auto, set: {budget.seconds: 10, seeds: 1}}  # for the optimum, where it proves one
instances:
  - {generate: {casts: 3, charges: 8}}
  - {generate: {casts: 5, charges: 18}}
  - {generate: {casts: 6, charges: 19}}
  - {generate: {casts: 7, charges: 21}}
  - {generate: {casts: 8, charges: 24}}
  - {generate: {casts: 10, charges: 30}}
