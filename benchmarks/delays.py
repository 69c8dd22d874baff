"""Mackey and Glass's equation: its Lyapunov chart beside JiTCDDE's, on one core.

JiTCDDE gets the equation written by hand, compiled once with the delay as a parameter; neither side's
compilation is counted. Its tolerance is the loosest at which the period of the cycle at tau = 10 is as exact
as in our chart. Each chaotic cell then runs until its standard error is ours, and each other cell until the
exponent is known as well as in a typical chaotic one.
"""

import time
import warnings
from importlib.util import find_spec
from typing import Any

import numpy as np

import dynsys
from benchmarks.report import cpu_seconds, show
from symbolic.system import Array

MODEL = {
    "parameters": {"tau": 17},
    "equations": {"x": "0.2*x(t - tau)/(1 + x(t - tau)^10) - 0.1*x"},
    "initial": {"x": 1.2},
}
CHART = {"tau": (7, 30, 47)}
TRANSIENT, STRETCH, LEAST_STRETCHES = 2_000, 1_000, 8
ORTHONORMALISED_EVERY = 50
ITS_OWN_TOLERANCE = 1e-5


class Peer:
    def __init__(self) -> None:
        import jitcdde
        import symengine

        tau = symengine.Symbol("tau")
        past = jitcdde.y(0, jitcdde.t - tau)
        rate = 0.2 * past / (1 + past**10) - 0.1 * jitcdde.y(0)
        self._dde = jitcdde.jitcdde_lyap([rate], n_lyap=1, control_pars=[tau], max_delay=30, verbose=False)
        self._dde.compile_C(simplify=False)

    def start(self, tau: float, rtol: float) -> Any:
        dde = self._dde
        dde.purge_past()
        dde.constant_past([1.2], time=0.0)
        dde.set_parameters(tau)
        dde.set_integration_parameters(rtol=rtol, atol=1e-3 * rtol)
        dde.adjust_diff()
        self.growths(TRANSIENT)
        return dde

    def growths(self, span: int) -> float:
        dde = self._dde
        parts = [
            dde.integrate(dde.t + ORTHONORMALISED_EVERY)[1:] for _ in range(span // ORTHONORMALISED_EVERY)
        ]
        return float(np.average([rate[0] for rate, _ in parts], weights=[weight for _, weight in parts]))

    def period(self, tau: float, rtol: float) -> float:
        dde = self.start(tau, rtol)
        times = dde.t + 0.05 * np.arange(1, 20_000)
        x = np.array([dde.integrate(moment)[0][0] for moment in times]) - 1
        k = np.flatnonzero((x[:-1] < 0) & (x[1:] >= 0))
        crossings = times[k] - 0.05 * x[k] / (x[k + 1] - x[k])
        return float((crossings[-1] - crossings[0]) / (len(k) - 1))

    def exponent(self, tau: float, rtol: float, error: float) -> tuple[float, float]:
        """With its standard error, from the scatter of stretches."""
        self.start(tau, rtol)
        rates: list[float] = []
        while len(rates) < LEAST_STRETCHES or np.std(rates, ddof=1) > error * np.sqrt(len(rates)):
            rates.append(self.growths(STRETCH))
        return float(np.mean(rates)), float(np.std(rates, ddof=1) / np.sqrt(len(rates)))


def run() -> None:
    model = dynsys.load(MODEL)
    seconds, chart = cpu_seconds(lambda: dynsys.sweep(model, CHART, threads=1, progress=False), repeats=2)
    show(f"Our chart of {chart.kind.size} cells", seconds, "s")
    if not find_spec("jitcdde"):
        print("  JiTCDDE is not installed, so there is nothing to compare with.")
        return
    warnings.simplefilter("ignore")
    peer, taus, errors = Peer(), chart.axes["tau"], chart.dataset["lyapunov_error"].values
    exact = dynsys.attractor(model.with_values(tau=10)).period or np.nan
    own = max(abs(chart.period[taus == 10][0] / exact - 1), 1e-7)
    rtol = next((r for r in 10.0 ** -np.arange(3, 9) if abs(peer.period(10, r) / exact - 1) <= own), 1e-9)
    show(f"Our error in a period; JiTCDDE matches it at rtol = {rtol:g}", own)
    is_chaotic = chart.kind == "chaotic"
    wanted: Array = np.where(is_chaotic, errors, np.median(errors[is_chaotic]))
    began = time.process_time()
    theirs = np.array([peer.exponent(tau, rtol, error) for tau, error in zip(taus, wanted, strict=True)])
    show("Times as fast as JiTCDDE", (time.process_time() - began) / seconds, at_least=5)
    began = time.process_time()
    for tau, error in zip(taus, wanted, strict=True):
        peer.exponent(tau, ITS_OWN_TOLERANCE, error)
    show("The same, at its default tolerance, which is less exact", (time.process_time() - began) / seconds)
    gaps = np.abs(theirs[:, 0] - chart.lyapunov) / np.hypot(theirs[:, 1], wanted)
    show("Median gap between the chaotic cells' exponents, in standard errors", np.median(gaps[is_chaotic]))
    for tau in (17, 30):
        found = dynsys.attractor(model.with_values(tau=tau))
        value, error = peer.exponent(tau, ITS_OWN_TOLERANCE, max(found.lyapunov_error[0], 1e-4))
        what = f"tau = {tau}: {found.lyapunov[0]:.5f} beside {value:.5f} ± {error:.5f}, in standard errors"
        show(what, abs(found.lyapunov[0] - value) / np.hypot(error, found.lyapunov_error[0]), at_most=3)
