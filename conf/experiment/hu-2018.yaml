# @package _global_
# Hu, Wu and Wang (2018), Tables 5 and 6: PSOB against PSO and an hour of a MILP solver.
defaults:
  - override /problem: resource-tardiness
seeds: 1
algos:
  - psob
  - pso
  - {label: pso-1420, algo: pso, set: {budget.evaluations: 1420}}  # as many as PSOB makes
  - {algo: milp, set: {budget.seconds: 3600}}
instances:
  - {grid: {casters: [2], tasks: [6, 8, 10, 12, 14]}, count: 10}
  - {grid: {casters: [3], tasks: [8, 10, 12, 14, 16]}, count: 10}
  - {grid: {casters: [4], tasks: [10, 12, 14, 16, 18]}, count: 10}
  - {grid: {casters: [2, 3, 4], tasks: [20, 22, 25, 30]}, count: 10}
