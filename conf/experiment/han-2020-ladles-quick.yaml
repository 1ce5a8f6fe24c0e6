# @package _global_
# han-2020-ladles on 4 of its smallest instances, with a budget of evaluations.
defaults: [han-2020-ladles, _self_]
budget: {evaluations: 200, per: [casts, charges]}  # enough for EMBO to regroup
seeds: 1
instances:
  - {generate: {casts: 10, charges: 30}, count: 4}
