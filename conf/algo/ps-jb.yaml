# Least makespan first; each ladle is lit just before its first use (Han et al. 2020, PS-JB).
# A preheated ladle bakes until its first tap. If it is never used, it costs its start-up and bakes
# to the end. That energy is the figure `preheating_energy`, which `policy_objective` includes.
# `decoder=` has no effect: set `algo.decoder`.
_target_: sccflow.plugins.algorithms.separate.separate
preheated: 0.0  # share of the ladles that is lit at minute 0
birds: 11       # these are EMBO's, which searches for the plan
neighbours: 12
shared: 6
tours: 100
temperature: 0.4
decoder: ladle  # or ladle-by-cast
space:
  birds: {low: 5, high: 21, step: 2}
  neighbours: {low: 3, high: 20}
  shared: {low: 1, high: 10, below: neighbours}
