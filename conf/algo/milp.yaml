# A mixed-integer program on HiGHS, as the papers solve theirs with CPLEX or Gurobi.
_target_: sccflow.solvers.entries.milp.milp
default_budget: time
