# A Dask cluster, by its scheduler's address.
_target_: sccflow.study.executors.dask
address: null  # such as tcp://127.0.0.1:8786
