# Discrete artificial bee colony, with the parameters of Han, Tang, Zhang and Li (2020).
# Ours, since the paper gives no value: scout_moves.
defaults: [abc, _self_]
sources: 5
onlookers: 15
limit: 40
neighbourhood: either
scout_moves: 3
start: random
space:
  scout_moves: {low: 1, high: 8}
