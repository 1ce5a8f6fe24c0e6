# Enhanced migrating birds optimisation (Han, Tang, Zhang and Cao 2020).
defaults: [mbo, _self_]
temperature: 0.4       # T; at 0 no follower accepts a worse neighbour
greedy_leader: true    # the leader's neighbours are best inserts and best swaps
competition: true      # regroup the lines after each change of leader
heuristic_start: true  # the first leader follows Rule 3
space:
  temperature: {low: 0.05, high: 20.0, log: true}
