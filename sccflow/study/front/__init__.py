"""The plans that no other beats in all of two or more terms."""
