"""A study's algorithms, each composed with its own settings."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace

from sccflow.app.requests import Bench
from sccflow.config.composer import Composer
from sccflow.config.overrides import Overrides
from sccflow.model.errors import InputError
from sccflow.settings.schema import Variant
from sccflow.settings.trading import trading
from sccflow.study.design import Contender, label_of, levels_of, points_of
from sccflow.study.folders import legible

_SHARED_KEYS = {"instance", "instances", "shop", "generator", "seed", "rank_by", "compare"}
_SHARED_KEYS |= {"executor", "out", "tracking", "terms", "best_known"}


def contenders_of(composer: Composer, overrides: Overrides) -> list[Contender]:
    """One for each entry of `algos` and each combination in its grid; without any, `algo`."""
    overrides |= {"workers": 1}  # a study spends its cores on running several at once
    settings, contenders = composer.settings(overrides), []
    own_keys = composer.keys(Bench, overrides)
    terms = tuple(own_keys["terms"])
    for entry in own_keys["algos"] or [Variant("")]:
        variant = Variant(entry) if isinstance(entry, str) else entry
        keys = variant.set | variant.grid
        shared = tuple(key for key in keys if key.partition(".")[0] in _SHARED_KEYS)
        choices = {"algo": variant.algo, "decoder": variant.decoder}
        for point in points_of(variant.grid):
            varied = overrides | {k: v for k, v in choices.items() if v} | variant.set | point
            varied |= {"terms": list(terms)}
            own, levels = trading(composer.settings(varied), terms), levels_of(point)
            # A run's record must not name an instance that it did not get.
            own = replace(own, instance=settings.instance, shop=settings.shop)
            label = legible(label_of(variant.label or str(own.algo["name"]), levels))
            seeds = composer.keys(Bench, varied)["seeds"]
            named = "decoder" in varied.values
            contenders.append(Contender(label, own, named, seeds, levels, shared, terms))
    label, times = Counter(each.label for each in contenders).most_common(1)[0]
    if times > 1:
        raise InputError(f"algos has {times} entries called {label}. Give each its own label.")
    return contenders
