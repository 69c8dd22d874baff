"""What an integration gives back."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import sympy

from symbolic.codegen import Field
from symbolic.system import Array


class Piece(NamedTuple):
    """From sample `first` on, the coordinates in which the samples are held and the parameters in force."""

    first: int
    field: Field
    p: Array


class Occurrence(NamedTuple):
    """An event or a scheduled jump, with the values that it changed."""

    t: float
    name: str
    before: Mapping[str, float]
    after: Mapping[str, float]


class Trough(NamedTuple):
    """The lowest point from which a state held as a logarithm rose again, and its peak before the fall."""

    t: float
    log_value: float
    log_peak: float


@dataclass
class Trajectory:
    states: Array
    """One row for each time, in the coordinates of the field that was given; NaN after a failure."""
    failure: str | None
    samples: Array
    """The same rows as they were computed, in the coordinates of `pieces`."""
    times: Array
    pieces: list[Piece]
    steps: int = 0
    stiff_steps: int = 0
    crossings: int = 0
    occurrences: list[Occurrence] = field(default_factory=list)
    accumulations: dict[str, float] = field(default_factory=dict)
    """The events whose jumps shrank to nothing at ever shorter intervals, each with its last time."""
    troughs: dict[str, Trough] = field(default_factory=dict)
    recalled: Mapping[sympy.Basic, sympy.Symbol] = field(default_factory=dict)
    """The entry of `samples` that holds each delayed value."""

    def in_own_terms(self, expressions: Iterable[sympy.Basic]) -> tuple[sympy.Basic, ...]:
        return tuple(e.xreplace(self.recalled) for e in expressions) if self.recalled else tuple(expressions)

    def evaluate(self, expressions: Iterable[sympy.Basic]) -> Array:
        """Expressions in the user's variables at each time. A ratio of two states that underflow is right."""
        wanted = self.in_own_terms(expressions)
        values = np.full((len(self.times), len(wanted)), np.nan)
        for rows, piece in spans(self.pieces, len(self.times)):
            values[rows] = piece.field.kernel(wanted)(self.times[rows], self.samples[rows], piece.p)
        values[np.isnan(self.samples).any(axis=1)] = np.nan
        return values

    def logarithms(self) -> Array:
        """ln x for every state, also where x is too small for a float; NaN where x is negative."""
        return self.in_coordinates(np.ones(self.samples.shape[1], bool))

    def in_coordinates(self, log: np.ndarray) -> Array:
        parts = spans(self.pieces, len(self.times))
        return np.concatenate([converted(self.samples[rows], piece.field.log, log) for rows, piece in parts])


def spans(pieces: list[Piece], count: int) -> list[tuple[slice, Piece]]:
    """The pieces that hold any samples, each with its rows."""
    ends = [piece.first for piece in pieces[1:]] + [count]
    return [(slice(p.first, end), p) for p, end in zip(pieces, ends, strict=True) if end > p.first]


def converted(y: Array, source: np.ndarray, target: np.ndarray) -> Array:
    """States moved from one choice of logarithms to another."""
    y = y.copy()
    with np.errstate(all="ignore"):
        np.exp(y, out=y, where=source & ~target)
        return np.log(y, out=y, where=target & ~source)
