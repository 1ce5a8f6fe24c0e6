# Ours: like ladle, but where ladles run short only the order of casts counts. Quick, and flat.
# A tap waits for a hot ladle if the casting can afford that. Otherwise the cast is delayed for
# another cast's ladle while that costs less than a start-up, and then a cold one is lit.
_target_: sccflow.plugins.decoders.ladle_by_cast.ladle_by_cast
timing: paper  # or exact
