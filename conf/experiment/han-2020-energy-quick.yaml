# @package _global_
# han-2020-energy on 6 instances, with a budget of evaluations.
defaults: [han-2020-energy, _self_]
budget: {evaluations: 200, per: [charges]}
seeds: 2
instances:
  - {generate: {casts: 10, charges: 30}, count: 3}
  - {generate: {casts: 15, charges: 47}, count: 3}
