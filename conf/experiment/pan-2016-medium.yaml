# @package _global_
# pan-2016 at tau = 300 on 14 of its 24 sizes: 20 minutes on two cores.
defaults: [pan-2016, _self_]
budget: {scale: 3}
seeds: 1
instances:
  - {grid: {stages: [3, 4, 5, 6], casts: [5]}}
  - {grid: {stages: [3, 4, 5], casts: [10]}}
  - {grid: {stages: [3, 4], casts: [15, 25]}}
  - {grid: {stages: [5], casts: [20]}}
  - {grid: {stages: [4, 6], casts: [30]}}
