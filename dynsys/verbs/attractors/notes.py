"""What a user should know about an attractor beside its numbers."""

from collections.abc import Iterator

import numpy as np

from dynsys.engines.fates.exponents import Spectrum
from dynsys.engines.fates.outcome import REASONS, Outcome, Reason
from dynsys.engines.fates.runs import Group, Runs

# A population's lowest value over its highest.
_DEEP_TROUGH = 1e-12


def notes_on(runs: Runs, group: Group, outcome: Outcome, spectrum: Spectrum | None) -> Iterator[str]:
    """`group` and `outcome` hold one settled orbit."""
    names, reason = np.array(runs.system.state_names), outcome.reason[0]
    if reason:
        yield REASONS[reason]
    if reason in (Reason.ESCAPED, Reason.DRIFTING, Reason.STALLED):
        state = group.engine.field.to_user(group.orbits.state[0])
        largest = np.argsort(-np.abs(state))[:4]
        where = ", ".join(f"{names[i]} = {state[i]:.4g}" for i in sorted(largest))
        yield f"It was followed to t = {group.orbits.elapsed[0]:.6g}, where {where}."
    yield from runs.prepared.notes
    if (
        rotates := np.isnan(outcome.mean[0, : len(names)]) & np.isfinite(outcome.highest[0, : len(names)])
    ).any():
        yield f"Going all the way round, and so without a mean: {', '.join(names[rotates])}."
    if outcome.faded[0].any():
        yield f"Dying out: {', '.join(names[outcome.faded[0]])}."
    depth = outcome.trough[0] - np.log(outcome.highest[0, : len(names)])
    if np.any(depth < np.log(_DEEP_TROUGH)):
        deepest = int(np.nanargmin(depth))
        yield (
            f"{names[deepest]} falls to about 1e{outcome.trough[0, deepest] / np.log(10):.0f}: "
            "a real population would be extinct, and would not come back."
        )
    if spectrum and len(spectrum.exponents) < len(names):
        yield f"With {len(names)} states, only the {len(spectrum.exponents)} largest exponents are computed."
    if spectrum and not spectrum.is_converged:
        yield "The exponents have not converged. Raise the effort."
