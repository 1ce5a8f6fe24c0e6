# A charge order: first in, first out, a backward pass, then ladles (Han, Tang, Zhang and Cao 2020).
_target_: sccflow.plugins.decoders.ladle.ladle
timing: paper  # or exact
