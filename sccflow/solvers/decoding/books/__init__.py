"""Decode an order of an order book's heats: split it into casts, and schedule those."""
