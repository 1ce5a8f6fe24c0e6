# Covariance matrix adaptation with a DE restart (Jiang, Tang and Hu).
# Ours, since the paper gives no value: step_size and full_covariance_keys.
_target_: sccflow.plugins.algorithms.cmaes.cmaes
population: null           # lambda; null: 4 + 3 ln(keys)
step_size: 0.3             # sigma at each start
penalty: 10000.0           # for each unit by which keys lie outside 0 to 1
patience: 0.1              # share of the budget without improvement before a restart
full_covariance_keys: 150  # with more keys, only the diagonal is learnt
space:
  step_size: {low: 0.05, high: 0.6}
  penalty: {low: 1.0, high: 100000.0, log: true}
  patience: {low: 0.02, high: 0.5, log: true}
