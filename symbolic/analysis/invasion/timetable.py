"""One period of a forcing as seasons, within which the equations are smooth and between which pulses fall."""

from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np
import sympy

from symbolic.codegen.crossings import Crossings
from symbolic.errors import ComputationError
from symbolic.forcing.values import linear_in
from symbolic.switches.modes import mode, split_at_switches
from symbolic.switches.pieces import is_pulsed, pieces_of
from symbolic.system import Array, System

_AHEAD = 1e-11
_MOST_SEASONS = 2_000


class Season(NamedTuple):
    start: float
    end: float
    until: sympy.Expr | None
    """The end in the parameters, if it has a closed form."""
    held: dict[sympy.Basic, sympy.Basic]
    """What each switch in time comes to."""
    reset: tuple[sympy.Expr, ...] | None = None
    """The state after the pulses at its end, if there are any."""


def seasons_of(system: System, period: sympy.Expr) -> list[Season]:
    system = system if is_pulsed(system) else replace(system, events=())
    length = float(period.xreplace(system.exact_values()))
    if (pieces := pieces_of(system)) is None:
        return [Season(0.0, length, period, {})]
    crossings, state = Crossings(pieces, [False] * len(system.states)), np.ones(len(system.states))
    timed = {a: b for a, b in split_at_switches(system).held.items() if a != b and not a.has(*system.states)}
    seasons, start, ahead = list[Season](), 0.0, _AHEAD * length
    while start < length - ahead:
        if len(seasons) == _MOST_SEASONS:
            raise ComputationError("the forcing switches too often in one period")
        p = crossings.settled(start + ahead, state, system.parameter_vector())
        modes = {
            mode(k): sympy.Integer(int(value)) for k, value in enumerate(np.nan_to_num(p[crossings.modes]))
        }
        end, gap = _first_switch(crossings, p, start + ahead, length, state)
        until = period
        if gap is not None:
            side, k = divmod(gap, crossings.count)
            level = modes[mode(k)] + side if crossings.is_floor[k] else 0
            line = linear_in(pieces.switches[k].argument.xreplace(modes), system.time)
            until = line and (level - line[1]) / line[0]
        before, after = (
            crossings.watch(end, state, each)[2 * crossings.count :]
            for each in (p, crossings.settled(end + ahead, state, p))
        )
        flags = pieces.system.parameter_symbols[crossings.flags]
        fired = dict.fromkeys(flags, sympy.S.Zero) | dict.fromkeys(
            compress(flags, after > before), sympy.S.One
        )
        reset = tuple(value.xreplace(fired) for value in pieces.reset) if (after > before).any() else None
        seasons.append(Season(start, end, until, {a: b.xreplace(modes) for a, b in timed.items()}, reset))
        start = end
    return seasons


def _first_switch(
    crossings: Crossings, p: Array, start: float, end: float, state: Array
) -> tuple[float, int | None]:
    """When the first switch in time leaves its mode, and by which gap; the end and None if none does."""
    from scipy.optimize import brentq

    is_timed = ~np.tile(crossings.pieces.is_moved_by_state, 2)

    def gaps(t: float) -> Array:
        arguments = crossings.watch(t, state, p)[: crossings.count]
        return np.where(is_timed, crossings.gaps(arguments, p[crossings.modes]), 1.0)

    gap, ahead = None, _AHEAD * end
    while end - ahead > start and (closed := np.flatnonzero(gaps(end - ahead) < 0)).size:
        gap = int(closed[0])
        end = brentq(lambda t, k: gaps(t)[k], start, end - ahead, (gap,), 1e-4 * ahead, 1e-15)
    return end, gap
