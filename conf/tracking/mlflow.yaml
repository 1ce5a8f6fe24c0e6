# MLflow: the server that MLFLOW_TRACKING_URI names, else an embedded store.
store: outputs/mlflow
experiment: sccflow
