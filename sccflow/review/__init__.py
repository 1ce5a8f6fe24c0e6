"""What a planner asks of a plan: its casts, its slack, its late heats, and what has changed."""
