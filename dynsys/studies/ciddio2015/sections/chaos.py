"""Fig. 7: the attractors at the ends of the two routes to chaos."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

import dynsys
from dynsys.model.model import Model
from dynsys.studies.ciddio2015 import parts
from dynsys.studies.ciddio2015.paper import SEASONS, YEAR
from dynsys.studies.report import Report
from dynsys.verbs.attractors import Attractor
from figures.attractors import phase_portrait, power_spectrum, return_map
from figures.parts.style import PAGE_WIDTH, panels, styled

_REACH, _CELLS = 0.005, 21
"""How far in epsilon, and at how many values, chaos is sought on the two sides of point ii."""
_HIGHEST_FREQUENCY = 2.2
"""Per year."""


def run(report: Report, snail: Model) -> None:
    report.section(
        "Two routes to chaos",
        "The paper shows strange attractors at point i, after a cascade of period doublings, and at point "
        "ii, after a torus breaks down.",
    )
    found = {name: dynsys.attractor(snail.with_values(place)) for name, place in SEASONS.items()}
    for name, attractor in found.items():
        report.expect(f"Attractor at point {name}", "chaotic", attractor.kind, note=_verdict(attractor))
    neighbour = _nearest_chaos(found["ii"].model)
    report.expect(
        f"Chaos within {_REACH} in ε of point ii",
        "chaotic",
        neighbour.kind if neighbour else "none found",
        note=f"At ε = {neighbour.model.parameters['epsilon']:g}. {_verdict(neighbour)}" if neighbour else "",
    )
    _figure(report, found | ({"near ii": neighbour} if neighbour else {}))


def _nearest_chaos(model: Model) -> Attractor | None:
    """The nearest chaotic cell of a sweep in epsilon that a longer run shows is no transient."""
    centre = model.parameters["epsilon"]
    line = dynsys.sweep(model, vary={"epsilon": (centre - _REACH, centre + _REACH, _CELLS)})
    chaotic = line.axes["epsilon"][line.kind == "chaotic"]
    for epsilon in sorted(chaotic, key=lambda value: abs(value - centre)):
        attractor = dynsys.attractor(model.with_values(epsilon=round(epsilon, 10)), effort=2)
        if attractor.kind == "chaotic":
            return attractor
    return None


def _verdict(attractor: Attractor) -> str:
    exponent, error = attractor.lyapunov[0] * YEAR, attractor.lyapunov_error[0] * YEAR
    if attractor.period:
        years = attractor.period / YEAR
        return f"The orbit repeats after {years:.0f} years, with exponent {exponent:.4f} per year."
    return f"The largest exponent is {exponent:.4f} ± {error:.4f} per year."


@styled
def _figure(report: Report, found: dict[str, Attractor]) -> None:
    figure, axes = panels(len(found), 3, size=(PAGE_WIDTH, 2.35 * len(found)))
    data: dict[str, dict[str, Any]] = {}
    letters = iter("abcdefghi")
    for (name, attractor), row in zip(found.items(), axes, strict=True):
        tables = _row(row, attractor)
        data |= {f"{name.replace(' ', '-')}-{what}": table for what, table in tables.items()}
        values = attractor.model.parameters
        kind = f"period {attractor.period / YEAR:.0f} years" if attractor.period else attractor.kind
        titles = (
            rf"{name}: $\varepsilon = {values['epsilon']:g}$, $\nu_0 = {values['nu0']:g}$",
            kind,
            rf"$\lambda_1 = {attractor.lyapunov[0] * YEAR:+.3f}$ per year",
        )
        for ax, title in zip(row, titles, strict=True):
            ax.set_title(f"({next(letters)}) {title}")
    verdicts = " ".join(f"Point {name}: {_verdict(attractor)}" for name, attractor in found.items())
    report.figure(
        "fig7",
        figure,
        "Fig. 7. The attractor, the peak-to-peak map and the power spectrum of the burden, at points i and "
        "ii and at the nearest chaotic point that a sweep in ε finds. The paper reports chaos at point ii "
        "itself. " + verdicts,
        data,
    )


def _row(axes: Sequence[Axes], attractor: Attractor) -> dict[str, dict[str, Any]]:
    # The attractor's own stretch of orbit is too short to fill a strange attractor.
    years = round(attractor.period / YEAR) if attractor.period else 150
    orbit = parts.orbit_on(attractor, years * YEAR, 100 * years + 1)
    phase_portrait([(orbit["I"], orbit["burden"])], "Infectious snails $I$", "Burden", ax=axes[0])
    axes[0].lines[0].set_linewidth(0.8 if attractor.period else 0.25)
    return_map(attractor.peak_map, "Peak burden", "Next peak", ax=axes[1])
    shown = attractor.frequency * YEAR <= _HIGHEST_FREQUENCY
    frequency, power = attractor.frequency[shown] * YEAR, attractor.power[shown] / YEAR
    power_spectrum(frequency, power, "Frequency (1/year)", "Power density", ax=axes[2])
    peak, following = np.transpose(attractor.peak_map)
    return {
        "orbit": {"years": orbit.t / YEAR, "I": orbit["I"], "burden": orbit["burden"]},
        "peaks": {"peak": peak, "next peak": following},
        "spectrum": {"frequency per year": frequency, "power density": power},
    }
