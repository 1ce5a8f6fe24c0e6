# @package _global_
# hu-2018 on 5 instances of each size, with 25 s for the MILP: 20 minutes on two cores.
defaults: [hu-2018, _self_]
seeds: 3
algos:
  - psob
  - pso
  - {label: pso-1420, algo: pso, set: {budget.evaluations: 1420}}
  - {algo: milp, set: {budget.seconds: 25, seeds: 1}}
instances:
  - {grid: {casters: [2], tasks: [6, 8, 10, 12, 14]}, count: 5}
  - {grid: {casters: [3], tasks: [8, 10, 12, 14, 16]}, count: 5}
  - {grid: {casters: [4], tasks: [10, 12, 14, 16, 18]}, count: 5}
  - {grid: {casters: [2, 3, 4], tasks: [20, 22, 25, 30]}, count: 5}
