"""Exact solvers: CP-SAT, a MILP on HiGHS, and set partitioning over supply releases."""
