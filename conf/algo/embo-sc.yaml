# EMBO without its greedy inserts and swaps.
defaults: [embo, _self_]
greedy_leader: false
