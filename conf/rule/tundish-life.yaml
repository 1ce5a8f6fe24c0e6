# A caster allows at most so many heats in a cast: the shop's `tundish_life`.
_target_: sccflow.plugins.variants.tundish_life.TundishLife
