"""The rule of thumb that Pan (2016) found in use in steel plants."""

import numpy as np

from sccflow.engine.plugin import Encoding, searches
from sccflow.engine.search import Search


@searches(Encoding.LISTS)
def shop_rule(search: Search) -> None:
    """The longest cast first, on the first free caster; charges in order of their casting."""
    shop = search.shop
    poured = np.cumsum([0, *shop.duration[-1]])
    lengths = np.diff(poured[shop.first_charge])
    free, ends = np.zeros(shop.machines - shop.first_machine[-2], np.int64), np.zeros_like(lengths)
    for cast in np.argsort(-lengths, kind="stable"):
        caster = free.argmin()
        setup = shop.setup[cast] if free[caster] else 0
        ends[cast] = free[caster] = free[caster] + setup + lengths[cast]
    starts = poured[:-1] + (ends - poured[shop.first_charge[1:]])[shop.cast_of]
    charge_list = shop.cast_of[np.argsort(starts, kind="stable")]
    search.evaluate(np.concatenate([charge_list, np.argsort(ends, kind="stable")]))
