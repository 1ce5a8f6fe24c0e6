"""Standard times, deviations and stops, drafted from a plant's logs."""
