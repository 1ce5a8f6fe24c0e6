# Our own ranges: a caster for each cast, skipped stages, transport from machine to machine.
_target_: sccflow.plugins.generators.plant.plant
stages: 4
casts: 6
cast_size: [5, 7]
machines: [3, 5]    # at each stage
processing: [20, 50]
casting: [40, 60]
skipped: 0.25       # chance that a charge skips an upstream stage; it visits at least one
transport: [5, 20]
available: [0, 20]
setup: 60
