# Our own solver for any shop: annealing on every core, exact timing, and CP-SAT for proofs.
_target_: sccflow.solvers.entries.auto.auto
default_budget: time
heat: 1.0  # scales the first temperature of each round of annealing
space:
  heat: {low: 0.1, high: 10.0, log: true}
