# @package _global_
# han-2020-ladles on 6 instances, with a budget of evaluations.
defaults: [han-2020-ladles, _self_]
budget: {evaluations: 150, per: [casts, charges]}
seeds: 2
instances:
  - {generate: {casts: 10, charges: 30}, count: 2}
  - {generate: {casts: 15, charges: 47}, count: 2}
  - {generate: {casts: 20, charges: 61}, count: 2}
