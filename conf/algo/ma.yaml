# Memetic algorithm, with the parameters of Han, Tang, Zhang and Li (2020).
# Ours, since the paper gives no value: local_moves.
defaults: [ga, _self_]
local_moves: 10
space:
  local_moves: {low: 1, high: 100, log: true}
