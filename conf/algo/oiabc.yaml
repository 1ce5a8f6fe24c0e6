# Co-evolutionary bee colony without CCABC's enhancements, by shifts (Pan 2016, OIABCS).
# Ours, since the paper gives no value: swarm_size.
_target_: sccflow.plugins.algorithms.ccabc.ccabc
swarm_size: 10
patience: null
neighbourhood: shift
loyalty: 0.75
steady_state: false
shake_moves: 3
space:
  swarm_size: {low: 5, high: 20}
