"""Split an order of a book's heats into casts, and build their plan under every rule."""

from sccflow.solvers.decoding.books.decoder import book_decoder

__all__ = ["book_decoder"]
