"""Bundled algorithms, which conf/ names by `_target_`."""
