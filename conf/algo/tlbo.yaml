# Teaching-learning-based optimisation on real keys.
# Ours, since the paper gives no value: learners.
_target_: sccflow.plugins.algorithms.tlbo.tlbo
learners: 40
space:
  learners: {low: 10, high: 100, step: 5}
