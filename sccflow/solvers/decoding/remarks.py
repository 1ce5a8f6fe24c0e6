"""A run's remarks on its decoder, which a study recognises and sums up."""

from __future__ import annotations

import re

from sccflow.model.notices import Notice

_EITHER = re.compile(r"Used decoder .*, since |Decoder .* answered .* by a fallback")


def replacement(decoder: str, reason: str) -> Notice:
    return Notice(f"Used decoder {decoder}, since {reason}.", "decoder", decoder)


def shortcut_shares(decoder: str, fallback: float, cached: float) -> Notice:
    return Notice(
        f"Decoder {decoder} answered {100 * fallback:.3g} % of the evaluations by a "
        f"fallback, and {100 * cached:.3g} % from a cache.",
        "decoder",
        decoder,
    )


def python_share(label: str, share: float) -> Notice:
    return Notice(
        f"{label[0].upper()}{label[1:]} ran as Python, which took {100 * share:.0f} % of the "
        "search. A `compiled` kernel, or a decoder that honours it, is far quicker.",
        "python",
        label.partition(" ")[2],
    )


def unmeasured(remark: str) -> str:
    """Without a share of the time, which would differ whenever a study is repeated."""
    return re.sub(r"(?<=ran as Python), which took \d+ % of the search", "", remark)


def is_on_decoder(remark: str) -> bool:
    """By its wording, since a study's journal holds remarks as text."""
    return bool(_EITHER.match(remark))
