"""`attractor`: from a model and one or more starts to what the orbits settle on."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from dynsys.attractors.coexistence import distinct_fates
from dynsys.attractors.exponents import Spectrum, lyapunov_spectrum
from dynsys.attractors.orbits import Status
from dynsys.attractors.outcome import KIND_NAMES, REASONS, Kind, Outcome, Reason, statistics
from dynsys.attractors.portrait import Portrait, portray
from dynsys.attractors.problem import Group, Problem
from dynsys.attractors.result import Attractor, Basins
from dynsys.attractors.settings import BUDGET, TOLERANCE, checked_effort, checked_threads, quantity_name
from dynsys.attractors.settling import settle, settle_all
from dynsys.attractors.starts import Starts, StartsOption, chosen_starts
from dynsys.formats import load
from dynsys.model import Model
from dynsys.ranges import Vary
from symbolic.errors import ComputationError
from symbolic.system import Array

_MOST_FATES, _CHUNK = 12, 512
_DEEP_TROUGH = 1e-12


def attractor(
    model: Model | str | Path,
    *,
    observe: str | None = None,
    starts: StartsOption = None,
    box: Vary | None = None,
    effort: float = 1.0,
) -> Attractor:
    """Find what a model settles on: its kind, period, Lyapunov exponents, averages, peaks and spectrum.

    `observe` is the state or observable whose peaks and spectrum are taken. `effort` multiplies the length of
    every run. To look for coexisting attractors give `starts`: a list of initial states, or how many to
    spread over `box`, as in {"x": (-2, 2), "y": (1e-4, 1, "log")}. A box with counts, {"x": (-2, 2, 100),
    ...}, is a grid, for a basin plot. The result is then the attractor with the largest basin, and lists all
    in `coexisting`.
    """
    model = load(model)
    problem, effort = Problem(model), checked_effort(effort)
    observe = quantity_name(observe, model.states, problem.names)
    settings = {"observe": observe, "effort": effort, "tolerance": TOLERANCE}
    chosen = chosen_starts(model, starts, box)
    parameters = problem.parameters(np.zeros((1, 0)))
    with np.errstate(all="ignore"):
        if chosen is not None:
            return _coexisting(problem, chosen, settings)
        (group,) = problem.groups(parameters, problem.initial_states(parameters), TOLERANCE)
        found = _examine(problem, group, settings)
    if found.kind == KIND_NAMES[Kind.FAILED]:
        raise ComputationError(f"{model.name}: no attractor was found. {' '.join(found.notes)}")
    return found


def _examine(problem: Problem, group: Group, settings: dict[str, Any], is_retry: bool = False) -> Attractor:
    """Settle one orbit and describe where it ends."""
    effort = settings["effort"]
    outcome = settle(group, int(BUDGET * effort))
    if outcome.kind[0] == Kind.UNDECIDED and group.orbits.status[0] == Status.RUNNING:
        outcome = settle(group, int(4 * BUDGET * effort))
    if np.isnan(outcome.lyapunov[0]):
        return _result(problem, group, outcome, settings)
    spectrum = lyapunov_spectrum(problem, group, outcome, effort)
    if outcome.kind[0] == Kind.CHAOTIC and spectrum.strays.any() and not is_retry:
        stray = spectrum.bundle.take(np.flatnonzero(spectrum.strays)[:1])
        stray.orbits.tolerance[:] = TOLERANCE
        later = _examine(problem, stray, settings, is_retry=True)
        if later.kind not in (KIND_NAMES[Kind.CHAOTIC], KIND_NAMES[Kind.UNDECIDED]):
            note = (
                "The orbit is chaotic for a long time first, so where it ends is very sensitive to its start."
            )
            return replace(later, notes=(*later.notes, note))
    _weigh_evidence(outcome, spectrum)
    observed = problem.names.index(settings["observe"])
    portrait = portray(spectrum.bundle, outcome.kind[0], float(outcome.period[0]), observed, outcome.mean[0])
    return _result(problem, group, outcome, settings, spectrum, portrait)


def _weigh_evidence(outcome: Outcome, spectrum: Spectrum) -> None:
    """Take the averages from the bundle's longer run, and withdraw chaos if that does not bear it out."""
    if spectrum.tally is not None:
        each, weights = statistics(spectrum.bundle.engine, spectrum.tally), spectrum.tally.duration
        outcome.assign(0, mean=weights @ each["mean"] / weights.sum(), highest=each["highest"].max(axis=0))
        outcome.assign(0, lowest=each["lowest"].min(axis=0), trough=each["trough"].min(axis=0))
    if outcome.kind[0] == Kind.CHAOTIC and spectrum.exponents[0] < 4 * spectrum.errors[0]:
        outcome.assign(0, kind=Kind.UNDECIDED, reason=Reason.UNCONVERGED)


def _result(
    problem: Problem,
    group: Group,
    outcome: Outcome,
    settings: dict[str, Any],
    spectrum: Spectrum | None = None,
    portrait: Portrait | None = None,
) -> Attractor:
    def named(values: Array) -> dict[str, Any]:
        return dict(zip(problem.names, values, strict=False))

    nothing, count = np.zeros(0), len(problem.names)
    portrait = portrait or Portrait(
        nothing, np.zeros((0, count)), np.zeros((0, 2)), np.zeros((0, count)), nothing, nothing
    )
    is_periodic = outcome.kind[0] == Kind.PERIODIC
    return Attractor(
        model=problem.model,
        settings=settings,
        kind=KIND_NAMES[outcome.kind[0]],
        period=float(outcome.period[0]) if is_periodic else None,
        returns=int(outcome.returns[0]) if is_periodic else None,
        lyapunov=spectrum.exponents if spectrum else nothing,
        lyapunov_error=spectrum.errors if spectrum else nothing,
        converged=bool(spectrum and spectrum.is_converged and outcome.kind[0] != Kind.UNDECIDED),
        mean=named(outcome.mean[0].tolist()),
        minimum=named(outcome.lowest[0].tolist()),
        maximum=named(outcome.highest[0].tolist()),
        t=portrait.time,
        values=named(portrait.path.T),
        peak_map=portrait.peak_map,
        section=named(portrait.section.T),
        frequency=portrait.frequency,
        power=portrait.power,
        notes=_notes(problem, group, outcome, spectrum),
    )


def _notes(problem: Problem, group: Group, outcome: Outcome, spectrum: Spectrum | None) -> tuple[str, ...]:
    names, reason = np.array(problem.model.states), outcome.reason[0]
    notes = [REASONS[reason]] if reason else []
    if reason in (Reason.ESCAPED, Reason.DRIFTING, Reason.STALLED):
        state = group.engine.field.to_user(group.orbits.state[0])
        largest = np.argsort(-np.abs(state))[:4]
        where = ", ".join(f"{names[i]} = {state[i]:.4g}" for i in sorted(largest))
        notes.append(f"It was followed to t = {group.orbits.elapsed[0]:.6g}, where {where}.")
    if problem.unsteady:
        notes.append(
            f"No value, for depending on time apart from any forcing: {', '.join(problem.unsteady)}."
        )
    if outcome.faded[0].any():
        notes.append(f"Dying out: {', '.join(names[outcome.faded[0]])}.")
    depth = outcome.trough[0] - np.log(outcome.highest[0, : len(names)])
    if np.any(depth < np.log(_DEEP_TROUGH)):
        deepest = int(np.nanargmin(depth))
        notes.append(
            f"{names[deepest]} falls to about 1e{outcome.trough[0, deepest] / np.log(10):.0f}: "
            "a real population would be extinct, and would not come back."
        )
    if spectrum and len(spectrum.exponents) < len(names):
        notes.append(
            f"With {len(names)} states, only the {len(spectrum.exponents)} largest exponents are computed."
        )
    if spectrum and not spectrum.is_converged:
        notes.append("The exponents have not converged. Raise the effort.")
    return tuple(notes)


def _coexisting(problem: Problem, starts: Starts, settings: dict[str, Any]) -> Attractor:
    parameters = problem.parameters(np.zeros((len(starts.states), 0)))
    states = problem.initial_states(parameters, starts.states)
    budget = int(BUDGET * settings["effort"])

    def settled(first: int) -> Outcome:
        part = slice(first, first + _CHUNK)
        return settle_all(problem, parameters[part], states[part], budget, TOLERANCE)[0]

    with ThreadPoolExecutor(checked_threads(None)) as pool:
        parts = list(pool.map(settled, range(0, len(states), _CHUNK)))
    outcome = Outcome(*(np.concatenate(fields)[None] for fields in zip(*parts, strict=True)))
    fates = distinct_fates(outcome, np.abs(states).max(axis=0)[None], _MOST_FATES)
    settings = settings | {"box": {r.name: [r.low, r.high, *(["log"] if r.log else [])] for r in starts.box}}
    found = []
    for example, fraction in zip(fates.example[0], fates.fraction[0], strict=True):
        if example >= 0:
            (group,) = problem.groups(parameters[:1], states[example, None], TOLERANCE)
            model = problem.model.with_values(dict(zip(problem.model.states, states[example], strict=True)))
            found.append(
                replace(_examine(problem, group, settings), model=model, basin_fraction=float(fraction))
            )
    main = next((each for each in found if each.kind in KIND_NAMES[: Kind.UNBOUNDED]), found[0])
    if (left := np.mean(fates.label < 0)) > 0:
        note = (
            f"{left:.0%} of the starts end elsewhere: perhaps on a continuum, as when a total is conserved."
        )
        main = replace(main, notes=(*main.notes, note))
    return replace(main, coexisting=tuple(found), basins=Basins(states, fates.label[0], starts.grid))
