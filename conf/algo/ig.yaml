# Iterated greedy (Ruiz and Stützle 2007).
# It accepts a worse order at the constant temperature
# T x total processing time / (charges x stages x 10).
_target_: sccflow.plugins.algorithms.ig.ig
removed: 4        # d
temperature: 0.4  # T
local_search: true
space:
  removed: {low: 2, high: 8}
  temperature: {low: 0.05, high: 20.0, log: true}
  local_search: {choices: [true, false]}
