# Only the files in the run's folder.
enabled: false
