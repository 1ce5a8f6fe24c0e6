"""The types of the parameters that several algorithms have."""

from typing import Annotated

from msgspec import Meta

Chance = Annotated[float, Meta(ge=0, le=1)]
Count = Annotated[int, Meta(ge=1, le=10**9)]
Factor = Annotated[float, Meta(ge=0, le=1e9)]
Members = Annotated[int, Meta(ge=2, le=1000)]
Tries = Annotated[int, Meta(ge=0, le=10**9)]
