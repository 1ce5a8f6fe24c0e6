# Any mix of rules: casts go into the machines' gaps in order of priority.
# A cast has five keys, each from 0 to 1:
#   priority  The least goes first.
#   patience  How much longer a charge may wait than in an empty shop, before its cast is delayed
#             instead: from 0 to six mean operations.
#   style     Below 1/2, machines and ladles are chosen greedily. Above, one of 16 variations.
#   delay     Below 1/2, as early as possible, or on time where earliness costs. Up to 3/4, earlier
#             than on time. Above, later.
#   caster    Below 1/2, the caster that ends the cast first. Above, a particular one.
# Under a running shop's rules, such as pins or stretch, every plan gets exact timing. Patience
# then limits each wait, and the delay acts only above 3/4.
_target_: sccflow.plugins.decoders.general.general
timing: paper  # or exact
