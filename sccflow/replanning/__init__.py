"""A new plan in mid-shift: the plan in force, what has happened since, and what has changed."""
