# Any mix of rules: casts go into the machines' gaps in order of priority.
_target_: sccflow.plugins.decoders.general.general
timing: paper  # or exact
