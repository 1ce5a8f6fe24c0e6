# One process on this machine for each of `workers`.
_target_: sccflow.study.executors.local
