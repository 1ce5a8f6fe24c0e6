# Artificial immune system (Pan 2016, Algorithm 6).
# Ours, since the paper gives no value: antibodies and replaced.
_target_: sccflow.plugins.algorithms.ais.ais
antibodies: 10
replaced: 0.1  # B: the worst share, which random antibodies replace in each generation
start: lpt
space:
  antibodies: {low: 5, high: 50}
  replaced: {low: 0.0, high: 0.5}
