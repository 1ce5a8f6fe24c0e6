# The whole model on CP-SAT: optimal plans for small shops.
_target_: sccflow.solvers.entries.cpsat.cpsat
default_budget: time
