# @package _global_
# han-2020-ladles on 6 instances of its smallest size, with a budget of evaluations.
defaults: [han-2020-ladles, _self_]
budget: {evaluations: 300, per: [casts, charges]}  # about what the paper's 3 s allow
seeds: 2
instances:
  - {generate: {casts: 10, charges: 30}, count: 6}
