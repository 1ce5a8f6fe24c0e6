# Optuna's tree-structured Parzen estimator, after 10 random trials.
_target_: optuna.samplers.TPESampler
