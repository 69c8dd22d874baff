"""The snail model's automatic (epsilon, nu0) diagram, and single branches beside AUTO-07p."""

import math
import resource
import shutil
import subprocess
import time
from collections.abc import Callable
from importlib.util import find_spec
from typing import Any
from unittest import mock

import numpy as np
import psutil

import dynsys
from benchmarks.report import cpu_seconds, show

_AUTO_SECONDS = 31.0
"""AUTO-07p, tuned by hand and given its starting points, on ten of the curves; not measured in this run."""
_REPEATS = 5
_CHI, _YEAR = 8e-6, 365.0
_PERIOD_AT_C = 9.352780468
"""In years, at beta = 6e-5: AUTO-07p on 200 intervals, unchanged on 400."""


def _snail_for_auto(state: Any, parameters: Any) -> list[Any]:
    """As an expert would hand it over: in logarithms, with time in years, and ln(beta) as the parameter."""
    p, s, e, i = state
    snails = np.exp(s) + np.exp(e) + np.exp(i)
    return [
        _YEAR * (7e5 * np.exp(parameters[0] + i - p) - 5.9e-4),
        _YEAR * (0.7 * (1 - 0.01 * snails) - 2.7e-3 - _CHI * np.exp(p)),
        _YEAR * (_CHI * np.exp(p + s - e) - 0.0867),
        _YEAR * (0.067 * np.exp(e - i) - 0.0197),
    ]


def _auto_seconds(work: Callable[[], Any]) -> tuple[float, Any]:
    """The CPU time of AUTO's own executable, which is the last process that bifpy starts."""
    seconds, start_process = [], subprocess.run

    def timed(*args: Any, **options: Any) -> Any:
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        finished = start_process(*args, **options)
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        seconds.append(after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime)
        return finished

    with mock.patch("subprocess.run", timed):
        result = work()
    return seconds[-1], result


def _auto_branches(start: dict[str, float], beta: float) -> tuple[float, float, float]:
    """Seconds for the equilibria, seconds for the cycles up to beta = 6e-5, and the last period in years."""
    from bifpy import auto

    def starting_point(state: Any, parameters: Any, _: float) -> None:
        state[:] = [math.log(value) for value in start.values()]
        parameters[0] = math.log(beta)

    shared = {"ndim": 4, "npar": 1, "nmx": 5000, "jac": 1, "isp": 2, "ilp": 1, "ds": 0.01, "dsmin": 1e-8}
    # The quickest of the settings tried that keep the period to 1e-9; cautious ones take ten times as long.
    shared |= {"dsmax": 2, "epsl": 1e-7, "epsu": 1e-7, "epss": 1e-6, "ntst": 100, "ncol": 4, "npr": 5000}
    shared |= {"iid": 0, "itnw": 7, "nwtn": 5}
    options = {"jac": auto.AUTO_JACOBIAN, "uzstop": {1: math.log(6e-5)}, "transpile": True}
    steady, found = _auto_seconds(
        lambda: auto.run(_snail_for_auto, starting_point, {**shared, "ips": 1}, **options)
    )
    hopf = next(point for point in found.branches[0].points if "HOPF" in point.point_type.name)
    weights = {"thu": {2: 1e-4, 3: 1e-2}, "thl": {11: 0.0}}
    cycles, found = _auto_seconds(
        lambda: auto.restart(
            _snail_for_auto, {**shared, "ips": 2}, hopf, icu=[1, 11], isw=1, **weights, **options
        )
    )
    return steady, cycles, found.branches[0].points[-1].periodic_orbit.period


def _beside_auto() -> None:
    snail, vary = dynsys.load("snail").with_values(chi=_CHI), {"beta": (3e-8, 6e-5)}
    steady, found = cpu_seconds(lambda: dynsys.diagram(snail, vary, cycles=False), 3)
    hopf = found.points.of_type("H")[0]
    alone, _ = cpu_seconds(lambda: dynsys.diagram(snail, vary, start=hopf, cycles=False), 3)
    both, whole = cpu_seconds(lambda: dynsys.diagram(snail, vary, start=hopf), 3)
    show("all three equilibrium branches, search included", steady, "s")
    show("the endemic branch alone", alone, "s")
    show("the cycle branch to beta = 6e-5", both - alone, "s")
    show(
        "  relative error of its last period",
        abs(whole.branches.of_kind("cycle")[0].period[-1] / _YEAR / _PERIOD_AT_C - 1),
    )
    if not (find_spec("bifpy") and shutil.which("gfortran")):
        print("  AUTO-07p was not run: it needs gfortran, with which `make bench` installs it.")
        return
    endemic = max(found.branches, key=lambda branch: branch.values["P"].max())
    start = {name: endemic.values[name][0] for name in snail.states}
    auto_steady, auto_cycles, period = _auto_branches(start, endemic.parameters["beta"][0])
    show("AUTO-07p, tuned and given its start: the endemic branch", auto_steady, "s")
    show("AUTO-07p, tuned and given its start: the cycle branch", auto_cycles, "s")
    show("  relative error of its last period", abs(period / _PERIOD_AT_C - 1))
    show("AUTO's time over ours, equilibria", auto_steady / alone, "x")
    show("AUTO's time over ours, cycles", auto_cycles / (both - alone), "x")


def _cpu_with_workers() -> float:
    return time.process_time() + sum(sum(child.cpu_times()[:2]) for child in psutil.Process().children())


def _seasonal(processes: int) -> tuple[float, float, dynsys.Diagram]:
    """CPU and wall seconds for the whole diagram."""
    cpu, wall = _cpu_with_workers(), time.perf_counter()
    diagram = dynsys.diagram("snail", {"epsilon": (0, 1), "nu0": (0.05, 1.5)}, processes=processes)
    return _cpu_with_workers() - cpu, time.perf_counter() - wall, diagram


def run() -> None:
    diagram = _seasonal(2)[2]
    runs = np.array([[_seasonal(processes)[:2] for processes in (1, 2)] for _ in range(_REPEATS)])
    print(f"  (epsilon, nu0) diagram, {len(diagram.branches)} curves, search included; {_REPEATS} runs each")
    for name, statistic in (("least", np.min), ("median", np.median)):
        (alone, alone_wall), (shared, shared_wall) = statistic(runs, axis=0)
        show(f"{name}: CPU in one process", alone, "s", at_most=6)
        show(f"{name}: CPU in two processes, both counted", shared, "s", at_most=6)
        show("  AUTO's recorded 31 s for ten curves, over that", _AUTO_SECONDS / shared, "x", at_least=5)
        show(f"{name}: wall time in two processes", shared_wall, "s")
        show("  one process over that", alone_wall / shared_wall, "x")
    _beside_auto()
