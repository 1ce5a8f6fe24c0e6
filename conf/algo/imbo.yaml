# Improved migrating birds optimisation (Han, Tang, Zhang and Li 2020).
# Ours, since the paper gives no value: heuristic_share.
# A follower accepts a worse neighbour at the constant temperature
# T x total processing time / (casts x charges x 10).
_target_: sccflow.plugins.algorithms.imbo.imbo
birds: 11             # alpha
neighbours: 12        # beta
shared: 6             # chi
tours: 150            # gamma
temperature: 0.4      # T
heuristic_share: 0.5  # of the first birds; the others are random
open_casts: all       # that the heuristic start draws from at once; null: one per caster
ties: stay            # yield: an equal follower may lead; move: the leader also takes equal neighbours
sorting: round        # of the lines: after `tours` tours (Algorithm 5); tour: after each (section 4.6)
space:
  birds: {low: 5, high: 21, step: 2}
  neighbours: {low: 3, high: 20}
  shared: {low: 1, high: 10, below: neighbours}
  tours: {low: 25, high: 250, step: 25}
  temperature: {low: 0.05, high: 20.0, log: true}
