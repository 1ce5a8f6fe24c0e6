"""Whole instances: our own format and the public sets."""
