"""Our own solvers as `algo=` calls them. They use the insides of `solvers`, so are no plugins."""
