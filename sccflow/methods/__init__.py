"""Those of our methods that a plugin may build on. docs/plugins.md describes them."""
