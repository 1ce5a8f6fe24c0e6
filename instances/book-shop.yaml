# A melt shop that forms its own casts. The orders come from a heat list.
name: book
start: 2026-03-02 06:00
setup: 60
heat_size: 150  # tonnes
stages:
  - {name: BOF, machines: [BOF1, BOF2]}
  - {name: LF, machines: [LF1, LF2], transport: 8, max_wait: 30}
  - {name: RH, machines: [RH1], transport: 8, max_wait: 30}
  - {name: CC, machines: [CC1, CC2], transport: 10, max_wait: 25}
casters:  # the least and greatest width in mm, and minutes of casting at some widths
  CC1: {widths: [900, 1400], times: {900: 56, 1400: 46}}
  CC2: {widths: [1100, 1650], times: {1100: 53, 1650: 42}}
grades:
  S235: {family: structural, times: {BOF: 38, LF: 25}}
  S275: {family: structural, times: {BOF: 39, LF: 30}}
  S355: {family: structural, times: {BOF: 40, LF: 35}}
  IF: {family: ultra-low-carbon, times: {BOF: 43, RH: 30}}
  X70: {family: pipe, times: {BOF: 45, LF: 42, RH: 25}}
changeover:
  structural: {ultra-low-carbon: 30}
  pipe: {ultra-low-carbon: 30}
sequencing:
  longest: 6        # heats on one tundish
  narrower: 150     # mm by which a heat may be narrower than the one before it
  wider: 0
  width_changes: 2  # in one cast
  mixing:           # which grade may follow which, and the price of the mixed slab
    S355: {S275: 20, S235: 60}
    S275: {S235: 20, S355: 40}
    S235: {S275: 30}
