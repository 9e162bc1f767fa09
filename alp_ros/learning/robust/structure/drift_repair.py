"""Undoes what drift did to the labels before it was tracked."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from alp_ros.learning.robust import tuning
from alp_ros.learning.robust.rows import Floats
from alp_ros.learning.robust.structure.drift import Steadied, steadied
from alp_ros.learning.robust.structure.labelling import Labelling, Work
from alp_ros.learning.robust.structure.merge import anchored, joined
from alp_ros.learning.robust.structure.window import Window

_PAIRS = 4  # the most alike, which are tried as one
_ROWS_AT_ONCE = 256


def repaired(raw: Window, labelling: Labelling, gain: Floats) -> Work[Steadied]:
    best = yield from _merged(raw, labelling, gain)
    afresh = steadied(raw, (yield from _retraced(raw, *best)), gain)
    if _score(afresh) > _score(best) + tuning.SIGNIFICANT:
        return (yield from _merged(raw, afresh.labelling, gain))
    return best


def _retraced(raw: Window, steady: Window, labelling: Labelling) -> Work[Labelling]:
    """Labels the rows again from the last to the first, following the offset as it goes.

    A move that was once taken for drift has shifted every later label by one value.
    """
    sheet, moments = steady.sheet, labelling.moments(steady.sheet)
    precision = sheet.weight / sheet.spreads.pooled(moments)
    gain, offset = steady.gain[raw.searched] % 1, raw.offset[raw.searched].copy()
    parts, usable = labelling.parts.copy(), sheet.is_fresh & ~labelling.strays[:, None]
    readings = np.nan_to_num(raw.sheet.readings)
    for done, row in enumerate(np.flatnonzero(usable.any(axis=1))[::-1].tolist(), 1):
        gaps = (readings[row] - offset - moments.mean) * usable[row]
        parts[row] = nearest = (gaps * gaps).dot(precision).argmin()
        is_near = gaps[nearest] ** 2 * precision < tuning.BACKGROUND_SPREADS**2
        offset += gain * gaps[nearest] * is_near
        if done % _ROWS_AT_ONCE == 0:
            yield 12.0 * _ROWS_AT_ONCE
    return Labelling.of(parts, labelling.owners, usable, labelling.strays)


def _merged(raw: Window, labelling: Labelling, gain: Floats) -> Work[Steadied]:
    """Merges the values that drift was taken for. Each try needs offsets of its own.

    A false value shifts those that are met after it, so one merge may pay only with the next.
    """
    best = latest = steadied(raw, labelling, gain)
    while _score(latest) > _score(best) - tuning.MERGE_PATIENCE:
        tried = []
        for fewer in _likeliest_merges(*latest):
            tried.append(steadied(raw, fewer, gain))
            yield 1000 + np.count_nonzero(gain) * len(raw) * (0.5 + 0.04 * len(fewer.owners))
            if _is_better(tried[-1], latest):
                tried = tried[-1:]
                break
        if not tried:
            break
        latest = max(tried, key=_score)
        best = latest if _is_better(latest, best) else best
    return best


def _score(steady: Steadied) -> float:
    return steady.labelling.score(steady.window)


def _score_of_readings(steady: Steadied) -> float:
    return steady.labelling.score_of_readings(steady.window)


def _is_better(fewer: Steadied, more: Steadied) -> bool:
    """Where other variables decide its moves, only the readings can keep two values apart."""
    if _score(fewer) > _score(more):
        return True
    return fewer.window.is_explained and _score_of_readings(fewer) > _score_of_readings(more)


def _likeliest_merges(window: Window, labelling: Labelling) -> Iterator[Labelling]:
    sizes = labelling.sizes
    likeness = labelling.likeness(window.sheet) / (1 + np.minimum(sizes, sizes[:, None]))
    anchors = anchored(window, labelling)
    for code in np.argsort(-likeness, axis=None, kind="stable")[: 2 * _PAIRS : 2].tolist():
        kept, gone = divmod(code, len(sizes))
        one, other = labelling.owners[kept], labelling.owners[gone]
        if kept != gone and not (one != other and one in anchors and other in anchors):
            yield joined(labelling, [(one, other)], [(kept, gone)])
