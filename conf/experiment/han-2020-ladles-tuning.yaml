# @package _global_
# han-2020-routes-tuning for EMBO, with ladles to spare.
defaults:
  - han-2020-routes-tuning
  - override /problem: ladle
  - override /algo: embo
  - _self_
budget: {evaluations: 1000000}
generator: {ladles: 15}
