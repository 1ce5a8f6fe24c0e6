"""The plans that no other beats in two terms."""
