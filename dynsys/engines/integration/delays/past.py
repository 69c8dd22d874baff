"""The solution so far, as the polynomial pieces that `scalar.interpolant.recall` reads."""

from collections.abc import Callable

import numpy as np

from dynsys.engines.integration.run import Halt
from dynsys.engines.integration.scalar.interpolant import COEFFICIENTS, HEAD, PIECE
from symbolic.system import Array

_NODES = (1 - np.cos(np.pi * np.arange(COEFFICIENTS) / (COEFFICIENTS - 1))) / 2
_BETWEEN = (_NODES[1:] + _NODES[:-1]) / 2
_FIRST_PIECES, _MOST_PIECES = 16, 20_000
_NARROWEST = 2.0**-44
"""Of the span. A piece that is not smooth at this width holds a jump."""
_KINKED = 2.0**-16


def _basis(theta: Array) -> Array:
    """The interpolant's polynomials, 1, θ, θ(1 - θ), θ²(1 - θ) and so on, by column."""
    factors = [np.ones_like(theta), *(1 - theta if k % 2 else theta for k in range(COEFFICIENTS - 1))]
    return np.cumprod(factors, axis=0).T


_FIT, _CHECK = np.linalg.inv(_basis(_NODES)), _basis(_BETWEEN)


def constant(values: Array, start: float, span: float) -> Array:
    """The one piece of a constant history."""
    coefficients = np.zeros((COEFFICIENTS, len(values)))
    coefficients[0] = values
    return _piece(start - span, span, coefficients)[None]


def tabulated(
    history: Callable[[Array], Array], start: float, span: float, rtol: float
) -> tuple[Array, list[float]]:
    """Pieces for a history that is given from -span to 0, and the times of its own jumps and kinks."""
    width = span / _FIRST_PIECES
    pending = [(-k * width, width) for k in range(1, _FIRST_PIECES + 1)]
    sizes = np.nan_to_num(abs(history(np.linspace(-span, 0, 257))), posinf=0).max(axis=0)
    pieces: list[Array] = []
    while pending:
        left, width = pending.pop()
        values, between = (history(left + width * theta) for theta in (_NODES, _BETWEEN))
        if not (np.isfinite(values).all() and np.isfinite(between).all()):
            raise Halt(f"The history is not a finite number near t = {left:.6g}. Check its formula.")
        coefficients = _FIT @ (values - values[0])
        coefficients[0] = values[0]
        allowed = 0.1 * rtol * abs(values).max(axis=0) + 1e-14 * sizes
        if np.all(abs(_CHECK @ coefficients - between) <= allowed):
            pieces.append(_piece(start + left, width, coefficients))
        elif width > _NARROWEST * span:
            pending += [(left + width / 2, width / 2), (left, width / 2)]
        else:
            pieces.append(constant(values[0], start + left + width, width)[0])
        if len(pieces) > _MOST_PIECES:
            raise Halt("The history changes too often to be followed. Give a smoother one.")
    table = np.array(pieces)
    widths = np.concatenate([[np.inf], table[:, 1], [np.inf]])
    is_narrowest = (widths[1:-1] < _KINKED * span) & (widths[1:-1] <= np.minimum(widths[:-2], widths[2:]))
    return table, (table[is_narrowest, 0] + table[is_narrowest, 1]).tolist()


def _piece(start: float, width: float, coefficients: Array) -> Array:
    entries = np.zeros((coefficients.shape[1], PIECE))
    entries[:, :COEFFICIENTS] = coefficients.T
    return np.concatenate([[start, width], entries.ravel()])


def never_negative(pieces: Array) -> np.ndarray:
    """For each delayed value, whether it is non-negative at both ends of every piece."""
    entries = pieces[:, HEAD:].reshape(len(pieces), -1, PIECE)
    first, is_log = entries[:, :, 0], entries[:, :, COEFFICIENTS] != 0
    return np.all(is_log | ((first >= 0) & (first + entries[:, :, 1] >= -1e-12 * first)), axis=0)
