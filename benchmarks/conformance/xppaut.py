"""`.ode` files against the `xppaut` program, which is run on a copy of each file with other options.

With `meth=discrete` XPPAUT's first step is the right-hand side itself, so that is compared at the initial
state and at random states and times near XPPAUT's own trajectory. The start of the trajectory is compared
too, which tests the events and the integrator.
"""

import re
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import sympy

import dynsys
from benchmarks.conformance import Outcome
from dynsys.files.text import read_text
from symbolic.parser.numbers import as_floats, evaluate
from symbolic.system import Array

POINTS = 4
RATE_TOLERANCE = 1e-6
"""XPPAUT writes single precision."""
TRAJECTORY_TOLERANCE = 0.01
"""As a share of each variable's largest size."""
SHARE_OF_RUN = 0.10137
"""Not round, so that no sample falls on a jump: we report the state after it, and XPPAUT the one before."""
SAMPLES, STEPS_PER_SAMPLE = 100, 1000
MAP_STEPS = 10


def check(path: Path) -> Outcome:
    model = dynsys.load(path)
    dynsys.simulate(model, samples=2)
    if shutil.which("xppaut") is None:
        return Outcome("loads and simulates (xppaut is not installed)")
    text = re.split(r"(?im)^\s*d(?:one?)?\s*$", read_text(path))[0]
    text = re.sub(r"(?im)^\s*(only|set)\s+\w.*(\\\n.*)*$", "", text)
    is_map = model.system.kind == "map"
    until, samples = (MAP_STEPS, MAP_STEPS) if is_map else (model.until * SHARE_OF_RUN, SAMPLES)

    def trajectory(steps: int) -> Array:
        """By Runge-Kutta with fixed steps; if the model is too stiff, by CVODE, as much more accurately."""
        interval, tolerance = until / samples, 1e-4 / steps**2
        fixed = f"meth=rungekutta,dt={interval / steps!r},nout={steps}"
        adaptive = f"meth=cvode,dt={interval!r},tol={tolerance!r},atol={tolerance!r}"
        for method in ["dt=1"] if is_map else [fixed, adaptive]:
            rows = run(text, f"@ total={until!r},{method}", path.parent)
            if len(rows) > samples:
                break
        return rows[: samples + 1]

    theirs = trajectory(STEPS_PER_SAMPLE)
    if not len(theirs):
        return Outcome("loads and simulates (xppaut cannot run it)", "nothing to compare with")
    has_delays = model.system.has_delays  # Its rates need a past, which only a trajectory has.
    if not has_delays and (fault := _rate_fault(model, text, theirs, path.parent)):
        return Outcome("WRONG", fault)
    simulation = dynsys.simulate(model, until=until, samples=samples + 1)
    ours = np.column_stack([simulation[name] for name in model.states[: _variables(model, text)]])
    if has_delays and (gap := _gap(ours[: len(theirs)], theirs[:, 1:])) <= TRAJECTORY_TOLERANCE:
        return Outcome(
            "has a delay, and the trajectory matches", f"to {gap:.1g}, up to t = {theirs[-1, 0]:g}"
        )
    if len(theirs) <= samples and _gap(ours[: len(theirs)], theirs[:, 1:]) <= TRAJECTORY_TOLERANCE:
        reached = f"XPPAUT stops at t = {theirs[-1, 0]:g}"
        return Outcome("right-hand sides match, and the trajectory as far as XPPAUT gets", reached)
    if _gap(ours, theirs[:, 1:]) <= TRAJECTORY_TOLERANCE:
        return Outcome("right-hand sides and trajectory match")
    finer = trajectory(10 * STEPS_PER_SAMPLE)
    gap, own_gap = _gap(ours, finer[:, 1:]), _gap(theirs[:, 1 : ours.shape[1] + 1], finer[:, 1:])
    if gap <= TRAJECTORY_TOLERANCE:
        return Outcome("right-hand sides and trajectory match", "with finer steps")
    detail = f"ours is off by {gap:.2g} of a variable's size; finer steps move XPPAUT's by {own_gap:.2g}"
    if own_gap > TRAJECTORY_TOLERANCE:
        return Outcome("right-hand sides match; XPPAUT's trajectory depends on its step", detail)
    return Outcome("WRONG", detail)


def run(text: str, additions: str, beside: Path | None = None) -> Array:
    """XPPAUT's output (time, the variables, the aux quantities) for a file with some last lines added."""
    plain = "@ trans=0,njmp=1,nout=1,bound=1e30,maxstor=5000,output=output.dat,poimap=off,range=0"
    with tempfile.TemporaryDirectory() as folder:
        for table in beside.glob("*.tab") if beside else ():
            shutil.copy(table, folder)
        Path(folder, "model.ode").write_text(f"{text}\n{plain}\n{additions}\ndone\n", encoding="utf-8")
        command = ["xppaut", "model.ode", "-silent"]
        try:
            subprocess.run(command, cwd=folder, capture_output=True, stdin=subprocess.DEVNULL, timeout=600)
            rows = Path(folder, "output.dat").read_text().splitlines()
        except (subprocess.TimeoutExpired, FileNotFoundError):
            rows = []
    return np.array([row.split() for row in rows], dtype=float)


def _variables(model: dynsys.Model, text: str) -> int:
    """How many of the states XPPAUT has too; the others are parameters that events change."""
    declared = " ".join(re.findall(r"(?im)^\s*[pn]\w*\s+(\w.*)$", text)).lower()
    return sum(not re.search(rf"\b{re.escape(name.lower())}\s*=", declared) for name in model.states)


def _rate_fault(model: dynsys.Model, text: str, trajectory: Array, folder: Path) -> str | None:
    system, count = model.system, _variables(model, text)
    text = re.sub(r"(?im)^\s*(g\w*\s+[-+]?[01]\s|aux\s).*(\\\n.*)*$", "", text)
    # An aux makes XPPAUT go through the fixed quantities once more before the step, which brings those that
    # are used above their definition up to date. The file's own might not be finite after the step.
    text += "\naux warmup=0"
    random = np.random.default_rng(0)
    values = as_floats(system.parameters)
    first_time, compared = trajectory[0, 0], 0
    is_old_layout = text.split()[0].isdecimal()  # It has no init line with which to move the state.
    for point in range(1 if is_old_layout else POINTS):
        state, time, start = model.initial_state(), 0.0, ""
        if point:
            row = trajectory[random.integers(len(trajectory))]
            state[:count] = np.nan_to_num(row[1 : count + 1]) * random.uniform(0.9, 1.1, count)
            time = float(f"{random.uniform(0, model.until):.5g}")
            start = "".join(
                f"init {n}={x!r}\n" for n, x in zip(model.states[:count], state.tolist(), strict=False)
            )
        rows = run(text, f"{start}@ meth=discrete,dt=1,total=1,t0={first_time + time:.12g}", folder)
        if len(rows) < 2:
            continue  # XPPAUT stops where a right-hand side is not finite.
        compared += 1
        if not np.allclose(rows[0, 1 : count + 1], state[:count], RATE_TOLERANCE, 1e-37):
            return f"the initial state is {state}, not {rows[0, 1 : count + 1]}"
        values |= dict(zip((system.time, *system.states), map(sympy.Float, (time, *state)), strict=True))
        for name, equation, theirs in zip(
            model.states, system.equations, rows[1, 1 : count + 1], strict=False
        ):
            ours = evaluate(equation, values)
            if not np.isclose(ours, theirs, RATE_TOLERANCE, 1e-12, equal_nan=True):
                return f"{name}' is {ours:.8g} at point {point}, not {theirs:.8g}"
    return None if compared else "XPPAUT gives no right-hand side to compare with"


def _gap(first: Array, second: Array) -> float:
    """The largest difference between two trajectories, as a share of the variable's largest size."""
    if min(len(first), len(second)) <= MAP_STEPS or len(first) != len(second):
        return np.inf
    second = second[:, : first.shape[1]]
    shares = np.abs(first - second).max(axis=0) / (np.abs(second).max(axis=0) + 1e-9)
    return float(np.nan_to_num(shares, nan=np.inf).max())
