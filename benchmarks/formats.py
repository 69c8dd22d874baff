"""Reading large models: a cold start with 100 variables, and how the time grows with the size of the file."""

import tempfile
from pathlib import Path

from sympy.core.cache import clear_cache

import dynsys
from benchmarks.report import cpu_seconds, show
from benchmarks.simulation import simulate_seconds
from dynsys.model.formats import SUFFIXES

FORMATS = ("toml", "ode", "sbml")


def ring(cells: int) -> dynsys.Model:
    """Saturating cells in a ring, each with its own parameter and definition."""
    return dynsys.load(
        {
            "parameters": {"d": 0.1} | {f"k{i}": 1 + i / cells for i in range(cells)},
            "definitions": {f"f{i}": f"k{i}*x{i}^2/(1 + x{i}^2)" for i in range(cells)},
            "equations": {
                f"x{i}": f"f{(i + 1) % cells} - x{i}*exp(-d*x{i - 1 if i else cells - 1})"
                for i in range(cells)
            },
            "initial": {f"x{i}": 0.5 for i in range(cells)},
        }
    )


def seconds_to_load(path: Path) -> float:
    def load() -> None:
        clear_cache()
        dynsys.load(path)

    return cpu_seconds(load, repeats=3)[0]


def run() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for cells in (100, 1000):
            model = ring(cells)
            for to in FORMATS:
                dynsys.export(model, to=to, path=folder / f"{cells}{SUFFIXES[to]}")
        for to in FORMATS:
            small, large = (seconds_to_load(folder / f"{cells}{SUFFIXES[to]}") for cells in (100, 1000))
            show(f"{to}: load 1,000 variables", large, "s")
            show(f"{to}: that time over the time for 100 variables", large / small, "x", at_most=15)
        cold = simulate_seconds(folder / "100.ode", 5, folder / "cache")
        show("ode: load and simulate 100 variables with an empty cache", cold, "s", at_most=30)
