"""The plugins' toolkit. docs/plugins.md describes all of it."""
