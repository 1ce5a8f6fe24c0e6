"""What a decoder plugin builds."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from sccflow.engine.plan import Plan
from sccflow.engine.plugin import Encoding
from sccflow.jit.callback import Callback
from sccflow.jit.structs import Struct


@dataclass(frozen=True)
class Decoder:
    """`decode(state, candidate)` is a kernel that returns the candidate's cost, by `shop.prices`.

    While `plan.wanted` is set it also fills `plan`. It leaves the candidate as it is.
    """

    encoding: Encoding
    decode: Callable[..., float]
    state: Struct
    plan: Plan
    keys: int = 0  # the length of a KEYS candidate
    # How a KEYS decoder reads a charge order: a kernel `decode_order(state, order)`.
    # Without one, each key is the relative place of a charge in the order.
    decode_order: Callable[..., float] | None = None

    @property
    def size(self) -> int:
        shop = self.plan.shop
        lengths = {Encoding.ORDER: shop.charges, Encoding.LISTS: shop.charges + shop.casts}
        return lengths.get(self.encoding, self.keys)

    def callback(self) -> Callback:
        return Callback(self.decode, self.state, reals=self.encoding == Encoding.KEYS)
