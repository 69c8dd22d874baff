"""What became of each of many orbits."""

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from dynsys.engines.integration.ensemble.engine import Engine
from dynsys.engines.integration.ensemble.orbits import Flags, Integers, Record
from symbolic.system import Array


class Kind(IntEnum):
    """Sweeps store these numbers, and those of `Reason`. The kinds before UNBOUNDED are attractors."""

    EQUILIBRIUM = 0
    PERIODIC = 1
    QUASIPERIODIC = 2
    CHAOTIC = 3
    UNBOUNDED = 4
    UNDECIDED = 5
    FAILED = 6


KIND_NAMES = tuple(kind.name.lower() for kind in Kind)


class Reason(IntEnum):
    """Why an orbit is unbounded, undecided or failed; or what qualifies its kind."""

    NONE = 0
    INVADABLE = 1
    ESCAPED = 2
    DRIFTING = 3
    UNSETTLED = 4
    UNCONVERGED = 5
    UNSTABLE = 6
    STALLED = 7
    CRAWLING = 8
    UNDEFINED = 9
    HETEROCLINIC = 10
    SLIDING = 11
    ACCUMULATING = 12
    UNRESOLVED = 13


_EXPLANATIONS = {
    Reason.NONE: "",
    Reason.INVADABLE: (
        "A population that starts at exactly zero could invade, so this attracts only in its absence."
    ),
    Reason.ESCAPED: "The solution blows up or grows beyond all bounds.",
    Reason.DRIFTING: (
        "A state grows steadily, without bound. To study the others at one value of it, freeze it."
    ),
    Reason.UNSETTLED: (
        "The orbit neither repeats nor separates from its neighbours: a slow transient or a very long "
        "period. A greater effort may decide it."
    ),
    Reason.UNCONVERGED: (
        "Nearby orbits separate, but too weakly or unevenly to tell chaos from a transient. "
        "A greater effort may decide it."
    ),
    Reason.UNSTABLE: (
        "The orbit keeps falling exactly on an unstable equilibrium or cycle, which rounding can cause."
    ),
    Reason.STALLED: (
        "No step succeeds: the equations or their derivatives are singular or not finite on the orbit."
    ),
    Reason.CRAWLING: "One period of the forcing takes millions of steps.",
    Reason.UNDEFINED: (
        "The initial state or the period of the forcing is not a finite number at these parameters, or "
        "the orbit could not be followed to the end of its stimulus."
    ),
    Reason.HETEROCLINIC: (
        "The troughs grow ever deeper and longer, as they do near an attracting heteroclinic cycle."
    ),
    Reason.SLIDING: (
        "The orbit slides along a switching surface that the flow pushes at from both sides, where it has no "
        "Lyapunov exponents. `dynsys simulate` follows sliding motion."
    ),
    Reason.ACCUMULATING: (
        "Events accumulate: they fire ever more often, without end. `dynsys simulate` says which and when."
    ),
    Reason.UNRESOLVED: (
        "The past cannot be resolved on the most nodes tried. A deep trough, a sharp spike or a very "
        "long delay does this. `dynsys simulate` follows such an orbit."
    ),
}
REASONS = tuple(_EXPLANATIONS[reason] for reason in Reason)


class Outcome(NamedTuple):
    """Arrays with one row for each orbit. What does not apply is NaN, or 0 for `returns`."""

    kind: Integers
    reason: Integers
    lyapunov: Array
    """The largest exponent."""
    lyapunov_error: Array
    period: Array
    returns: Integers
    """In one period: the periods of the forcing, the steps of a map, or else the peaks of the first state."""
    mean: Array
    """By orbit and quantity: the states and then the observables."""
    lowest: Array
    highest: Array
    trough: Array
    """By orbit and state: the logarithm of `lowest` for a state that is worked in logarithms."""
    faded: Flags
    """By orbit and state: whether it dies out."""

    @classmethod
    def blank(cls, count: int, states: int, quantities: int) -> "Outcome":
        def numbers(*shape: int) -> Array:
            return np.full((count, *shape), np.nan)

        return cls(
            kind=np.full(count, Kind.UNDECIDED, np.int64),
            reason=np.full(count, Reason.NONE, np.int64),
            lyapunov=numbers(),
            lyapunov_error=numbers(),
            period=numbers(),
            returns=np.zeros(count, np.int64),
            mean=numbers(quantities),
            lowest=numbers(quantities),
            highest=numbers(quantities),
            trough=numbers(states),
            faded=np.zeros((count, states), bool),
        )

    def take(self, rows: Any) -> "Outcome":
        return Outcome(*(field[rows] for field in self))

    def put(self, rows: Any, outcome: "Outcome") -> None:
        for field, new in zip(self, outcome, strict=True):
            field[rows] = new

    def assign(self, rows: Any, **values: Any) -> None:
        for name, value in values.items():
            getattr(self, name)[rows] = value


def statistics(engine: Engine, record: Record) -> dict[str, Array]:
    """A tallied leg's means and extremes, as fields of `Outcome`.

    The states' extremes come from the working coordinates, in which a deep trough is a smooth curve.
    """
    n = engine.size
    lowest, highest = (
        np.hstack([engine.field.to_user(extreme[:, :n]), extreme[:, 2 * n :]])
        for extreme in (record.lowest, record.highest)
    )
    mean = np.clip(record.integral[:, n:] / record.duration[:, None], lowest, highest)
    trough = np.where(engine.log, record.lowest[:, :n], np.nan)
    return {"mean": mean, "lowest": lowest, "highest": highest, "trough": trough}
