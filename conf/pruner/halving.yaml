# Successive halving: the better half goes on after 2, 3, 5, 9, ... instances.
_target_: optuna.pruners.SuccessiveHalvingPruner
min_resource: 1
reduction_factor: 2
