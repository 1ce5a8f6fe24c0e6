"""What `auto`, `cpsat` and `milp` are made of."""
