"""Config files and overrides -> checked settings -> a request to solve."""
