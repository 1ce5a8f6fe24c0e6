# Each minute that a heat waits before the ladle furnace lengthens its treatment there.
_target_: sccflow.plugins.variants.temperature_drop.TemperatureDrop
furnace: LF
longest: 30   # minutes of reheating
cooling: 0.5  # for charges that have no `cooling` of their own
