# Each parameter at random, whatever the earlier trials scored.
_target_: optuna.samplers.RandomSampler
