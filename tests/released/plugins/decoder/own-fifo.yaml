# The released fifo.py, as a user's own decoder.
_target_: fifo.fifo
timing: paper
