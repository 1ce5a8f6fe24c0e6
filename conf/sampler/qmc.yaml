# A Sobol sequence, which covers the space more evenly than random trials do.
_target_: optuna.samplers.QMCSampler
