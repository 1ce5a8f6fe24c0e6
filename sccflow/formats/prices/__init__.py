"""Tables of electricity prices: those of power exchanges, and time-of-use rates."""
