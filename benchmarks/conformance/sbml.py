"""SBML files: cases of the SBML Test Suite against their expected results, and other files on their own."""

import re
from pathlib import Path

import numpy as np

import dynsys
from benchmarks.conformance import Outcome

_CASE = re.compile(r"(\d+)-sbml-(l\dv\d)\.xml")
DURATION = 100


def level_of(path: Path) -> str:
    case = _CASE.fullmatch(path.name)
    return case[2] if case else ""


def check(path: Path) -> Outcome:
    model = dynsys.load(path)
    if case := _CASE.fullmatch(path.name):
        return _against_results(
            model, path.with_name(f"{case[1]}-settings.txt"), path.with_name(f"{case[1]}-results.csv")
        )
    values = dynsys.simulate(model, until=DURATION, samples=101).to_dict()["values"]
    if not all(np.isfinite(np.array(values[name], dtype=float)).all() for name in model.states):
        return Outcome("FAILS", "a state is not finite")
    return Outcome("loads and simulates")


def _against_results(model: dynsys.Model, settings_file: Path, results_file: Path) -> Outcome:
    """The suite's rule: |computed - expected| <= absolute + relative * |expected| at every point."""
    lines = (line.partition(":") for line in settings_file.read_text().splitlines())
    settings = {key.strip(): value.strip() for key, _, value in lines}
    names, amounts = (re.findall(r"\w+", settings[key]) for key in ("variables", "amount"))
    expected = np.loadtxt(results_file, delimiter=",", skiprows=1, ndmin=2)[:, 1:]
    runs = {}
    for name, wanted in zip(names, expected.T, strict=True):
        measure = "amount" if name in amounts else "concentration"
        if measure not in runs:
            run = dynsys.simulate(
                model, until=float(settings["duration"]), samples=len(wanted), measure=measure
            )
            runs[measure] = run.to_dict()["values"]
        if name not in runs[measure]:
            return Outcome("FAILS", f"{name} is not reported")
        computed = np.array(runs[measure][name], dtype=float)
        close = np.isclose(
            computed, wanted, float(settings["relative"]), float(settings["absolute"]), equal_nan=True
        )
        if not close.all():
            row = int(np.argmin(close))
            return Outcome("WRONG", f"{name} is {computed[row]:g} in row {row}, not {wanted[row]:g}")
    return Outcome("within tolerance")
