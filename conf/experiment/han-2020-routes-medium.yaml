# @package _global_
# han-2020-routes at rho = 20 on 21 instances: 20 minutes on two cores.
defaults: [han-2020-routes, _self_]
budget: {scale: 2}
seeds: 1
instances:
  - {generate: {casts: 3, charges: 8}, count: 3}
  - {generate: {casts: 5, charges: 18}, count: 5}
  - {generate: {casts: 10, charges: 30}, count: 5}
  - {generate: {casts: 15, charges: 47}, count: 4}
  - {generate: {casts: 20, charges: 61}, count: 2}
  - {generate: {casts: 25, charges: 76}}
  - {generate: {casts: 34, charges: 114}}
