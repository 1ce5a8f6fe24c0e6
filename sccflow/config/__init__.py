"""Config files and overrides, composed by Hydra into a verb's request."""
