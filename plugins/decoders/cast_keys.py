"""How a decoder with a few keys per cast reads a charge order."""

from sccflow.engine.arrays import Ints, Reals
from sccflow.engine.compiler import hot
from sccflow.engine.shop import Shop


@hot
def read_cast_keys(shop: Shop, order: Ints, place: Ints, keys: Reals) -> None:
    """Fill `keys`, which are blocks of one key per cast.

    A cast's first key is the place of its first charge. Each further key is the distance on to its
    next charge, round the end of the order if need be, and 0 when it has no more charges.
    """
    count = shop.charges
    for i in range(count):
        place[order[i]] = i
    for cast in range(shop.casts):
        first = shop.first_charge[cast]
        keys[cast] = place[first] / count
        for block in range(1, len(keys) // shop.casts):
            between = 0
            if first + block < shop.first_charge[cast + 1]:
                between = (place[first + block] - place[first + block - 1] - 1) % count
            keys[block * shop.casts + cast] = between / max(count - 2, 1)
