"""The time that hot ladles must idle, full or empty, between the pours of a cast.

Count a cast's trips under way, each from a tap just in time to the ladle's return. The count has a
*dip* from a return to a tap that comes next, and a *peak* from a tap to a return that comes next.
During a dip a ladle idles, unless another cast has use for it then.
"""

from __future__ import annotations

from bisect import bisect_right, insort
from itertools import pairwise

import numpy as np

from sccflow.solvers.bounds.cast_windows import CastWindows
from sccflow.solvers.bounds.heads_and_tails import MARGIN, Indices, Minutes, masked

_TAP, _RETURN = 1, -1  # what each adds to the count


def forced_idle(windows: CastWindows, rows: Indices, back: float, sizes: Indices) -> Minutes:
    """For each number of ladles that carry these charges and no others: the least minutes idle."""
    shop = windows.shop
    pours, longest = shop.shortest[-1], masked(shop.most[shop.casting], shop.durations[-1], 0)
    if (longest.max(1) > pours).any():  # then the dips are not known
        return np.zeros(len(sizes))
    starts = masked(shop.offsets, shop.durations[-1]).min(1)[rows]
    taps = starts - shop.leads[rows]
    returns = starts + shop.held_to_end * pours[rows] + back - MARGIN
    dips, in_use, peaks = _dips_and_peaks(shop.cast_of[rows], taps, returns)
    # Where one cast has every ladle in use, only a whole trip of another can fill its dip.
    idle = (in_use >= sizes[:, None]) @ np.where(dips < (returns - taps).min(), dips, 0)
    between_casts = masked(windows.setups, windows.starts).min()
    between_casts += 0 if shop.held_to_end else pours.min()
    if len(dips) and len(shop.casters) <= 2 and between_casts >= shop.leads[rows].max() + back:
        # One other cast has trips under way at a time, and fills a dip only with a peak that lies
        # within it. A spare ladle can also save a dip at its first tap, and at its last return.
        spare = np.maximum(0, sizes - in_use.min())
        idle = np.maximum(idle, _unfilled(dips, peaks) - 2 * spare * dips.max())
    # A slower route takes up idle time.
    slower = (shop.at_entry(shop.longest_lags) - shop.leads)[rows] + MARGIN
    return np.maximum(0, idle - slower.sum())


def _dips_and_peaks(
    casts: Indices, taps: Minutes, returns: Minutes
) -> tuple[Minutes, Indices, list[float]]:
    """The dips' lengths, the count on either side of each, and the peaks' lengths in order."""
    events = [(cast, moment, _TAP) for cast, moment in zip(casts.tolist(), taps.tolist())]
    events += [(cast, moment, _RETURN) for cast, moment in zip(casts.tolist(), returns.tolist())]
    dips, in_use, count = [], [], 0
    peaks: list[float] = []
    for (cast, moment, event), (next_cast, next_moment, next_event) in pairwise(sorted(events)):
        count += event
        if cast == next_cast and (event, next_event) == (_RETURN, _TAP):
            dips.append(next_moment - moment)
            in_use.append(count + 1)
        elif cast == next_cast and (event, next_event) == (_TAP, _RETURN):
            insort(peaks, next_moment - moment)
    return np.array(dips), np.array(in_use, np.intp), peaks


def _unfilled(dips: Minutes, peaks: list[float]) -> float:
    """What is left if the longest dips that can each hold a peak of their own are filled."""
    left = 0.0
    for dip in sorted(dips.tolist(), reverse=True):
        if fitting := bisect_right(peaks, dip):
            del peaks[fitting - 1]
        else:
            left += dip
    return left
