# Our own ranges: heats that cool at different rates, in a shop whose stages are all tight.
_target_: sccflow.plugins.generators.variants.temperature_drop
casts: 5
cast_size: [2, 4]
machines: [2, 2, 2]  # BOF, LF, CC
times: [25, 55]
setup: 30
cooling: [0.2, 1]    # minutes of reheating for each minute of waiting
