# Artificial bee colony by shifts (Pan 2016, ABCS).
# Ours, since the paper gives no value: sources, onlookers, limit and start.
_target_: sccflow.plugins.algorithms.bees.abc
sources: 10
onlookers: 10
limit: 50             # cycles without improvement before a source is given up
neighbourhood: shift  # or exchange, either
scout_moves: null     # a scout starts this many moves from the best source; null: at random
start: lpt            # or random, casts
space:
  sources: {low: 3, high: 20}
  onlookers: {low: 5, high: 30}
  limit: {low: 10, high: 1000, log: true}
