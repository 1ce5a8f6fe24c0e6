# The event-point MILP of Han, Tang, Zhang and Li (2020), on HiGHS.
_target_: sccflow.solvers.entries.event_milp.event_milp
default_budget: time
spare_events: null  # a machine's event points beyond its even share; null: as many as any plan needs
