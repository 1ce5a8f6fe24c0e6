"""Bounds that hold for every grouping of an order book. Constraints cannot say those rules."""
