"""A decoder for order books: an order of the heats is split into casts, which `general` places."""

from typing import Annotated

from msgspec import Meta

from sccflow.engine.decoder import Decoder
from sccflow.engine.plugin import forms_casts, honours_constraints
from sccflow.engine.shop import Shop
from sccflow.methods.books import book_decoder

from .general import general


@forms_casts
@honours_constraints
def book(shop: Shop, open_casts: Annotated[int, Meta(ge=1)] | None = 8) -> Decoder:
    return book_decoder(shop, open_casts) if shop.book.loose else general(shop)
