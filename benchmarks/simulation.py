"""Compiling models, the first simulation on a new machine, and the integrators beside SciPy's."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import tomli_w
from scipy.integrate import solve_ivp

import dynsys
from benchmarks.report import cpu_seconds, show
from dynsys.integration import integrate
from symbolic.codegen import Field


def brusselator(variables: int) -> dict[str, Any]:
    """A stiff reaction-diffusion model: Hairer and Wanner's BRUSS, with ten times the diffusion."""
    cells = variables // 2
    equations, initial = {}, {}
    for i in range(cells):
        for name, edge, reaction in (("u", 1, "1 + u{0}^2*v{0} - 4*u{0}"), ("v", 3, "3*u{0} - u{0}^2*v{0}")):
            left, right = (f"{name}{j}" if 0 <= j < cells else edge for j in (i - 1, i + 1))
            equations[f"{name}{i}"] = f"{reaction.format(i)} + d*({left} - 2*{name}{i} + {right})"
        initial |= {f"u{i}": 1 + float(np.sin(2 * np.pi * (i + 1) / (cells + 1))), f"v{i}": 3.0}
    return {"equations": equations, "initial": initial, "parameters": {"d": (cells + 1) ** 2 / 5}}


def competition(species: int) -> dict[str, Any]:
    """Lotka-Volterra competition, in which every species meets every other."""
    weights = np.random.default_rng(0).uniform(0, 0.5, (species, species)) + np.eye(species) / 2
    pressures = (" - ".join(f"{w:.3f}*x{j}" for j, w in enumerate(row)) for row in weights)
    equations = {f"x{i}": f"x{i}*(1 - {pressure})" for i, pressure in enumerate(pressures)}
    return {"equations": equations, "initial": dict.fromkeys(equations, 0.01)}


def _children_cpu() -> float:
    return time.perf_counter() if os.name == "nt" else sum(os.times()[2:4])


def _command_seconds(content: dict[str, Any], until: float, cache: Path) -> float:
    """CPU time of `dynsys simulate` in a new process; on Windows, which does not count it, elapsed time."""
    path = cache.with_suffix(".toml")
    path.write_text(tomli_w.dumps(content))
    command = [sys.executable, "-m", "dynsys", "simulate", str(path), "--until", str(until)]
    before = _children_cpu()
    subprocess.run(
        command, env=os.environ | {"DYNSYS_CACHE_DIR": str(cache)}, check=True, capture_output=True
    )
    return _children_cpu() - before


def _compile_seconds(source: Any) -> float:
    system = dynsys.load(source).system
    field = Field(system, [True] * len(system.states))
    return cpu_seconds(lambda: (field.rhs, field.linearization()))[0]


def _beside_scipy(name: str, content: Any, until: float, rates: Callable[..., Any], method: str) -> None:
    model = dynsys.load(content)
    field, p, start = Field(model.system), model.system.parameter_vector(), model.initial_state()
    ours, path = cpu_seconds(lambda: integrate(field, p, start, [0, until]), repeats=5)
    theirs, peer = cpu_seconds(lambda: solve_ivp(rates, (0, until), start, method, rtol=1e-10, atol=1e-20))
    show(f"{name}: times as fast as SciPy's {method}", theirs / ours)
    show(f"{name}: relative difference at the end", abs(path.states[-1] / peer.y[:, -1] - 1).max())


def run() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        cache = Path(scratch) / "cache"
        cold = _command_seconds(brusselator(100), 100, cache)
        show("100 variables, stiff: load and simulate with an empty cache", cold, "s", at_most=30)
        show("the same again", _command_seconds(brusselator(100), 100, cache), "s")
        show("1,000 variables, integrators cached", _command_seconds(brusselator(1000), 100, cache), "s")
        dense = _command_seconds(competition(100), 1000, Path(scratch) / "other")
        show("100 variables, all coupled: with an empty cache", dense, "s", at_most=30)
        with mock.patch.dict(os.environ, DYNSYS_CACHE_DIR=str(Path(scratch) / "models")):
            show("compile the snail model and its Jacobian", 1e3 * _compile_seconds("snail"), "ms")
            small, large = (_compile_seconds(brusselator(n)) for n in (100, 1000))
            show("compile 1,000 variables and their Jacobian", large, "s")
            show("that against 100 variables", large / small, "times", at_most=15)
    oscillator = {"equations": {"x": "y", "y": "m*(1 - x^2)*y - x"}, "initial": {"x": 2, "y": 0}}
    for m, until, method in ((1, 200, "DOP853"), (1000, 2000, "LSODA")):
        _beside_scipy(
            f"van der Pol, mu = {m}",
            oscillator | {"parameters": {"m": m}},
            until,
            lambda t, z, m=m: (z[1], m * (1 - z[0] ** 2) * z[1] - z[0]),
            method,
        )
