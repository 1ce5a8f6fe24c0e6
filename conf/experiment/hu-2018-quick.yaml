# @package _global_
# hu-2018 on 18 instances, without the MILP solver.
defaults: [hu-2018, _self_]
seeds: 3
algos:
  - psob
  - pso
  - {label: pso-1420, algo: pso, set: {budget.evaluations: 1420}}
instances:
  - {grid: {casters: [2, 3, 4], tasks: [10, 14, 20]}, count: 2}
