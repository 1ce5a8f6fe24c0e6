"""Bundled decoders, which conf/ names by `_target_`."""
