# Our own ranges: a works with downtime, waiting limits, ladles and due dates, for problem=plant.
_target_: sccflow.plugins.generators.works.works
days: 1
heats_per_day: 72    # 72 keep the three casters busy
converters: 3        # or 2, which blow faster
cast_size: [4, 8]
booked: 1            # 1: a plan meets every due date; 1.15: they ask for 15 % more pace; 0.9: loose
due_slack: [0, 120]  # minutes added to a cast's due date
rules: false         # true: also routes, stretch, weights, setups by caster, families, after, a window and a pin
spread: 0            # 0.1: refining times vary by 10 %, and the converter's by 7 %
stops_every: 0       # 4320: each machine before casting stops every three days, for 15 to 90 min
resources: false     # true: the converters share oxygen, the ladle furnaces power, and the degassers a crane
