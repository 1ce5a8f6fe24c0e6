"""Text, tables, trees, dates and numbers, as files spell them."""
