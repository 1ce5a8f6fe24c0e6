"""Problem variants, each a rule in one file. docs/variants.md goes through them."""
