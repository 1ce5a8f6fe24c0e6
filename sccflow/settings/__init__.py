"""A run's settings as plain data: their types, the plugins that they name, and their record."""
