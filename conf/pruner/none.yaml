# Every trial runs on every instance.
_target_: optuna.pruners.NopPruner
