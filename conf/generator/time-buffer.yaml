# Jiang, Tang and Hu, with 6, 9 or 12 casts.
_target_: sccflow.plugins.generators.time_buffer.time_buffer
casts: 6
cast_size: [8, 12]
machines: [3, 4, 3, 3]  # LD, LF, RH, CC
steelmaking: [27, 32]
refining: [40, 60]
casting: [30, 40]
transport: 6
buffer: 5
setup: 60
