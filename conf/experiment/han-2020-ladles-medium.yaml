# @package _global_
# han-2020-ladles at rho = 20 on 12 instances that never lack a ladle: 20 minutes on two cores.
defaults: [han-2020-ladles, _self_]
generator: {ladles: 114}
budget: {scale: 2}
seeds: 1
algos:
  - embo
  - embo-sc
  - embo-nc
  - embo-ns
  - {label: embo-random, algo: embo, set: {algo.heuristic_start: false}}
  - mbo
  - ga
  - sa
  - tlbo
  - dabc
instances:
  - {generate: {casts: 10, charges: 30}, count: 5}
  - {generate: {casts: 15, charges: 47}, count: 3}
  - {generate: {casts: 20, charges: 61}, count: 2}
  - {generate: {casts: 25, charges: 76}}
  - {generate: {casts: 34, charges: 114}}
