# @package _global_
# Makespan, where a wait before the ladle furnace lengthens the treatment. For cpsat, or a decoder.
defaults:
  - override /decoder: reheating
  - override /generator: temperature-drop

advice: false
rules: [temperature-drop]
problem:
  weights: {makespan: 1}
  instance: temperature-drop-default
  budget: {seconds: 2}
