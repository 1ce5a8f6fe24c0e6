"""Flat arrays, compiled search, exact timing, exact models and bounds."""
