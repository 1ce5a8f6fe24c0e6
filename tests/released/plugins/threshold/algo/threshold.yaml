# Threshold accepting.
_target_: threshold.accepting.accept
tolerance: 0.01
space:
  tolerance: {low: 0.0001, high: 0.1, log: true}
