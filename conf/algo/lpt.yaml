# Longest processing time first (Pan 2016, Algorithm 1): one plan, no search.
_target_: sccflow.plugins.algorithms.lpt.lpt
