"""A planner's table of heats."""
