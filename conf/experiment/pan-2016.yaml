# @package _global_
# Pan (2016), Tables 1 and 4: CCABC against eight metaheuristics and the plants' own rule.
defaults:
  - override /problem: ccabc
seeds: 30
algos: [ccabc, oiabc, oiabc-exchange, abc, abc-exchange, ga1, ga2, ais, isa, shop-rule]
instances:
  - {grid: {stages: [3, 4, 5, 6], casts: [5, 10, 15, 20, 25, 30]}, count: 10}
