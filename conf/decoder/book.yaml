# Order books: an order of the heats is split into casts, which are placed as by `general`.
_target_: sccflow.plugins.decoders.book.book
open_casts: 8  # a heat may join only so many casts, those that grew last; null: any
timing: paper  # or exact; a book's plans always get exact timing
