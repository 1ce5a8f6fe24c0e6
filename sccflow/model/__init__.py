"""The shop, its schedules and their rules, in plain Python."""
