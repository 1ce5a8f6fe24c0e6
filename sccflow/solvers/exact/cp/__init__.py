"""The CP-SAT model of a shop, and its search."""
