"""Bundled generators, which conf/ names by `_target_`."""
