# @package _global_
# han-2020-routes on 8 instances, with a budget of evaluations.
defaults: [han-2020-routes, _self_]
budget: {evaluations: 150, per: [casts, charges]}
seeds: 2
instances:
  - {generate: {casts: 5, charges: 18}, count: 2}
  - {generate: {casts: 10, charges: 30}, count: 2}
  - {generate: {casts: 20, charges: 61}, count: 2}
  - {generate: {casts: 34, charges: 114}, count: 2}
