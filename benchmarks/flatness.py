"""How well each decoder tells candidates apart, on each default instance whose rules it honours.

    python benchmarks/flatness.py [--candidates 200]

It counts the different costs among random candidates of the decoder's own encoding, and among
random orders of the charges within their casts. Where few differ, searches cannot be compared.
"""

import argparse
from collections.abc import Iterator

import numpy as np

import sccflow
from sccflow.config.composer import Composer
from sccflow.config.overrides import Overrides
from sccflow.engine.plugin import Encoding, Plugin
from sccflow.engine.shop import Shop
from sccflow.model.rules import rules_of
from sccflow.settings.plugins import load_plugin
from sccflow.solvers.decoding.adapters import adapt, built


def pairs() -> Iterator[tuple[Shop, Plugin, bool]]:
    """Each with whether the decoder is the problem's default."""
    composer, seen = Composer([]), set()
    for problem in sorted(composer.catalogue.options("problem")):
        settings = composer.settings(Overrides(values={"problem": problem}))
        if settings.problem.instance in seen:
            continue
        seen.add(settings.problem.instance)
        instance = sccflow.load(str(settings.problem.instance))
        for name in sorted(composer.catalogue.options("decoder")):
            node = composer.settings(Overrides(values={"decoder": name})).decoder
            plugin = load_plugin(node, "decoder")
            if rules_of(instance) <= vars(plugin.function)["rules"]:
                shop = Shop(instance, settings.problem.weights)
                yield shop, plugin, name == settings.decoder["name"]


def random_candidate(shop: Shop, encoding: Encoding, size: int, rng: np.random.Generator) -> object:
    if encoding == Encoding.LISTS:
        return np.concatenate([rng.permutation(shop.cast_of), rng.permutation(shop.casts)])
    return rng.random(size) if encoding == Encoding.KEYS else rng.permutation(size)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--candidates", type=int, default=200)
    tries = range(parser.parse_args().candidates)
    print("| Instance | Decoder | Own candidates | Orders within casts | Shortcuts |")
    print("|---|---|--:|--:|--:|")
    for shop, plugin, is_default in pairs():
        decoder, rng = built(plugin, shop), np.random.default_rng(0)
        own, by_order = decoder.callback(), adapt(decoder, Encoding.ORDER).callback()
        costs = {
            own.call(random_candidate(shop, decoder.encoding, decoder.size, rng)) for _ in tries
        }
        within = {by_order.call(np.argsort(shop.cast_of + rng.random(shop.charges))) for _ in tries}
        shortcuts = decoder.plan.shortcuts.fallbacks + decoder.plan.shortcuts.cached
        name = f"**{plugin.name}**" if is_default else plugin.name
        print(
            f"| {shop.instance.name} | {name} | {len(costs)} | {len(within)} "
            f"| {shortcuts / len(tries) / 2:.0%} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
