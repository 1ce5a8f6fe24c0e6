# Our own ranges: casters whose tundishes last for different numbers of heats.
_target_: sccflow.plugins.generators.variants.tundish_life
casts: 6
cast_size: [2, 6]
machines: [3, 3, 3]  # BOF, LF, CC
times: [30, 50]
setup: 60
