"""A plant's log of operations or delays, as `replan` and `learn` both read it."""
