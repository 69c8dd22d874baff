"""The vertices of a bifurcation curve, close enough to be joined by straight lines."""

import math
from contextlib import suppress

import numpy as np

from continuation.curves.curve import Curve, relative_criticality
from continuation.following.corrector import correct, newton_step
from continuation.following.follower import Path
from continuation.following.segment import Segment
from continuation.problems.problem import BREAKDOWNS, Solution
from continuation.report.assembly import Rows, leading_rate, measured
from symbolic.system import Array

_SAG = 2.5e-7
"""How far, as a share of the ranges, the chords of a bifurcation curve may lie from its interpolant."""


def joined_rows(backward: Path, forward: Path) -> list[Rows]:
    """From the end of one path, through the start that both share, to the end of the other."""
    steps = [Rows(*(part[::-1] for part in rows)) for rows in reversed(curve_rows(backward))]
    steps += curve_rows(forward)
    return steps[:1] + [Rows(*(part[1:] for part in rows)) for rows in steps[1:]]


def curve_rows(path: Path) -> list[Rows]:
    """For each step, its vertices with both ends. All columns but the parameters are linear along a step."""
    if "rows" not in path.memo:
        special, last, steps = {id(event.solution.u) for event in path.events}, measured(path.start), []
        for segment in path.segments:
            first, last = last, measured(segment.end)
            plain = [end for end in (segment.start, segment.end) if id(end.u) not in special]
            probe = plain[0] if plain else segment.interpolate(0.5)
            fractions, q = map(np.concatenate, zip(*_polyline(segment), strict=True))
            is_subcritical = isinstance(probe.problem, Curve) and relative_criticality(probe) > 0
            flags = np.tile([leading_rate(probe) < 0, False, is_subcritical], (len(q), 1))
            flags[[0, -1], 1] = True
            steps.append(Rows(q, first + fractions * (last - first), flags))
            segment.forget()
        path.memo["rows"] = steps
    return path.memo["rows"]


def _polyline(segment: Segment, low: float = 0.0, high: float = 1.0) -> list[tuple[Array, Array]]:
    """Fractions and coordinates along a step, from its cubic.

    The curve's true midpoint measures the cubic's error. A small one is taken out, since it has the shape
    s^2 (1 - s)^2. A larger one splits the step, and so does one that changes sign there.
    """
    start, end = segment.start, segment.end
    chord, ahead, behind = segment.cubic[:, -2:]
    across, error = np.array([chord[1], -chord[0]]) / (math.hypot(*chord) + 1e-300), np.zeros(2)
    sag = max(abs((2 * ahead + behind) @ across), abs((ahead + 2 * behind) @ across)) / 4
    if sag > 10 * _SAG:
        guess, is_bent = segment.interpolate(0.5), sag > 0.05 * math.hypot(*chord)
        with suppress(*BREAKDOWNS):
            middle = newton_step(guess)
            even, odd = _errors(guess, middle, chord, across)
            if is_bent or even > 2 * _SAG or odd > 4 * _SAG:
                # Errors of this size may be only what one step of Newton's method has left.
                middle = correct(middle.problem, middle.u, guess.tangent).solution
                even, odd = _errors(guess, middle, chord, across)
            if (is_bent or even > 9 * _SAG or odd > 4 * _SAG) and high - low > 0.1:
                half = (low + high) / 2
                return _polyline(Segment(start, middle), low, half) + _polyline(
                    Segment(middle, end), half, high
                )
            error = middle.q - guess.q
    s = np.linspace(0, 1, min(2 + int(math.sqrt(sag / _SAG)), 400))[1 if low else 0 :, None]
    bulge = (1 - s) * ahead - s * behind + 16 * s * (1 - s) * error
    return [(low + s * (high - low), (1 - s) * start.q + s * end.q + s * (1 - s) * bulge)]


def _errors(guess: Solution, middle: Solution, chord: Array, across: Array) -> tuple[float, float]:
    """The peaks of the parts of the cubic's error that are even and odd about its midpoint.

    The odd part has the shape s^2 (1 - s)^2 (s - 1/2), whose peak is a seventh of its slope at 1/2.
    """
    true, interpolated = (
        (end.heading @ across) / (abs(end.heading @ chord) + 1e-300) for end in (middle, guess)
    )
    return abs(float((middle.q - guess.q) @ across)), abs(float((true - interpolated) * (chord @ chord))) / 7
