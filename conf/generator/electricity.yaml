# An electric melt shop under day-ahead prices, with a dip at noon and a peak in the evening.
_target_: sccflow.plugins.generators.electricity.electricity
casts: 5
cast_size: [3, 4]
lines: 2                   # machines at each stage
megawatts: [80, 3, 10, 6]  # EAF, AOD, LF, CC
utilisation: 0.5           # of the furnaces, until all is due
price: 80                  # the usual one, per MWh
interval: 60               # minutes for which a price holds
