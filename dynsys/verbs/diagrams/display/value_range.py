"""The vertical range of a diagram in one parameter, which a branch that runs off to infinity must not set."""

from collections.abc import Sequence

import numpy as np

from continuation.results import Branch
from continuation.space.box import Axis
from symbolic.system import Array

_RUNAWAY = ("unbounded", "period grew without bound")
_TAIL = 0.12
"""The share of a runaway branch's extent in the parameter that may leave the picture on each side."""
_WIDE = 1e3


def value_range(
    axis: Axis,
    spans: Sequence[tuple[Branch, Array, Array]],
    marked: Sequence[float],
    bands: Sequence[tuple[Array, Array]] = (),
) -> tuple[bool, tuple[float, float] | None]:
    """Whether a log scale suits, and the limits, which are None if everything can be shown.

    `spans` has each branch with its lowest and highest values; `marked`, the heights of the special points;
    `bands`, the lowest and highest values of the attractors that are no branch.
    """
    whole, kept, typical = [np.array(marked)], [np.array(marked)], []
    has_stable = any(branch.stable.any() for branch, _, _ in spans)
    for branch, low, high in spans:
        place = [axis.coordinate(value) for value in branch.parameters[axis.name]]
        weights = np.abs(np.diff(place, prepend=place[0]))
        runs_away = any(text.startswith(_RUNAWAY) for text in (branch.start, branch.end))
        whole += [low, high]
        if has_stable and not (branch.complete or branch.stable.any()):
            continue  # Often far outside what the model means, where its formulas overflow.
        kept += [_bulk(low, weights), _bulk(high, weights)] if runs_away else [low, high]
        typical.append(_bulk(high, weights))
    for low, high in bands:
        whole += [low, high]
        kept += [low, high]
        typical.append(high)
    everything, shown, usual = (_finite(parts) for parts in (whole, kept, typical))
    if not len(usual):
        return False, None
    if everything.min() > 0 and usual.max() > _WIDE * usual.min():
        # The troughs of a cycle may lie hundreds of decades down.
        return True, (max(shown.min(), usual.min() / _WIDE) / 2, 2 * shown.max())
    size = np.ptp(shown) or np.abs(shown).max()
    if np.ptp(everything) <= 2 * size or size == 0:
        return False, None
    bottom, top = max(everything.min(), shown.min() - size / 4), min(everything.max(), shown.max() + size / 4)
    return False, (bottom - 0.05 * size, top + 0.05 * size)


def _finite(parts: Sequence[Array]) -> Array:
    values = np.concatenate([[], *parts])
    return values[np.isfinite(values)]


def _bulk(values: Array, weights: Array) -> Array:
    """The range of the values without the tails, each vertex counting for its length along the parameter."""
    known = np.flatnonzero(np.isfinite(values))
    order = known[np.argsort(values[known])]
    if not weights[order].sum() > 0:
        return values[order]
    shares = np.cumsum(weights[order]) / weights[order].sum()
    return values[order][np.searchsorted(shares, [_TAIL, 1 - _TAIL])]
