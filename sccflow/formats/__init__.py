"""Files into and out of the model."""
