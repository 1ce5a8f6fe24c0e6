# Han, Tang, Zhang and Li (2020), from 3 casts with 8 charges to 34 with 114.
# Ours, since the paper gives no value: degassed.
_target_: sccflow.plugins.generators.diverse_routes.diverse_routes
casts: 10
charges: null           # in all; null: as the casts' sizes fall
cast_size: [1, 5]
machines: [2, 2, 1, 2]  # LD, LF, RH, CC
steelmaking: [70, 80]
refining: [40, 50]
casting: [55, 70]
degassed: 0.5           # chance that a cast passes RH
setup: 60
equal_times: false      # true: the charges of a cast have the same times
