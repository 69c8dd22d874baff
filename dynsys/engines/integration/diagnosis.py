"""Saying why a flow cannot be continued."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from dynsys.engines.integration.run import Run
from dynsys.engines.integration.trajectory import Occurrence
from symbolic.codegen import Field

_REMEDY = "Check the signs and the parameters, or stop before that time."
_SHRINKING_GAPS = 8


def overflow(run: Run) -> str:
    name = run.system.state_names[int(np.argmax(abs(run.state())))]
    return f"The solution blows up: {name} grows without bound, passing 1e300 at t = {run.t:.6g}. {_REMEDY}"


def stall(run: Run, field: Field) -> str:
    """Why the steps have shrunk to nothing: a blow-up, a rate that is undefined, or one that is infinite."""
    work, x, names = run.work, run.state(), run.system.state_names
    with np.errstate(all="ignore"):
        sizes = np.where(field.log, 1.0, abs(work.y) + 1e-300)
        relative_rates = np.nan_to_num(abs(work.f) / sizes, nan=np.inf)
    culprit = int(run.clock["culprit"])
    if not np.isfinite(work.f).all():
        culprit = int(np.argmin(np.isfinite(work.f)))
    elif abs(work.f).max() > 1e100:
        fastest = int(np.argmax(abs(work.f)))
        if abs(x[fastest]) >= work.extremes["peak"][fastest] and (work.f[fastest] > 0) == (x[fastest] > 0):
            return (
                f"The solution blows up: {names[fastest]} grows without bound near t = {run.t:.9g}. {_REMEDY}"
            )
    i = culprit if culprit >= 0 else int(np.argmax(relative_rates))
    used = run.system.equations[i].free_symbols
    involved = [f"{state.name} = {x[k]:.6g}" for k, state in enumerate(run.system.states) if state in used]
    where = f"t = {run.t:.9g}" + (f", where {', '.join(involved[:6])}" if involved else "")
    if culprit >= 0:
        return (
            f"The rate of {names[i]} is not a finite number (NaN or infinite) at {where}. "
            "Look for a division by zero, or a root or logarithm of a negative number, in its equation."
        )
    return f"The rate of {names[i]} is singular at {where}: no step is short enough to follow it. {_REMEDY}"


def vanishing_gap(occurrences: Sequence[Occurrence], end: float) -> float | None:
    """The last interval, if the latest event fires at ever shorter ones, as a bouncing ball's does."""
    name = occurrences[-1].name
    if len(occurrences) <= _SHRINKING_GAPS or occurrences[-1].t >= end:
        return None
    times = [entry.t for entry in occurrences[-10 * _SHRINKING_GAPS :] if entry.name == name]
    gaps = [b - a for a, b in pairwise(times[-_SHRINKING_GAPS - 1 :])]
    if len(gaps) < 3 or not 0 < gaps[-1] < 1e-7 * (times[-1] - occurrences[0].t):
        return None
    if any(later > 0.999 * earlier for earlier, later in pairwise(gaps)):
        return None
    return gaps[-1]


def accumulation(last: Occurrence) -> str:
    return (
        f'The event "{last.name}" fires at ever shorter intervals, infinitely often before about '
        f"t = {last.t:.6g}. Stop before that time, or add a rule for the state of rest."
    )
