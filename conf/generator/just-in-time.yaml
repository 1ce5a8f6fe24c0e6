# Our own ranges: a time for each machine, optional refining, waiting limits and due dates.
_target_: sccflow.plugins.generators.just_in_time.just_in_time
stages: 5
casts: 3
cast_size: [3, 9]
machines: [4, 2, 4]  # steelmaking, each refining stage, casting
steelmaking: [45, 55]
refining: [30, 40]
casting: [35, 45]
skipped: 0.7         # chance that a charge skips a refining stage
transport: 10
max_wait: 30
setup: 30
first_due: 110       # due dates are drawn from here
due_spread: 19       # to this many minutes later for each charge in the instance
