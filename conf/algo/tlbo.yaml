# Teaching-learning-based optimisation on real keys.
_target_: sccflow.plugins.algorithms.tlbo.tlbo
learners: 40
space:
  learners: {low: 10, high: 100, step: 5}
