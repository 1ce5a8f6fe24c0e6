# EMBO without annealed acceptance.
defaults: [mbo, _self_]
greedy_leader: true
competition: true
heuristic_start: true
