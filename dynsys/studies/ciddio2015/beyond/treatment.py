"""Beyond the paper: a share of the worms is killed once a year."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from scipy.linalg import expm

import dynsys
from continuation.results import Branch
from dynsys.model.model import Model
from dynsys.studies.ciddio2015 import parts
from dynsys.studies.ciddio2015.paper import RATE_RANGE, SEASONS, YEAR
from dynsys.studies.report import Report
from dynsys.verbs.diagrams import Diagram
from dynsys.verbs.sweeps import Sweep
from figures.parts.axes import Axis
from figures.parts.style import PAGE_WIDTH, panels, styled
from figures.sweeps import lyapunov_chart

_SHARES = (0.0, 0.99)
_LOW_RATE = 1e-7
_CELLS, _EFFORT = 40, 0.25
_SHARE = "Share of worms killed each year, $c$"


def treated(snail: Model) -> Model:
    content = snail.to_dict()
    content["parameters"]["c"] = {"value": 0.5, "description": "share of worms killed each year"}
    content["events"] = [{"name": "treatment", "when": f"mod(t, {YEAR}) > 182", "set": {"P": "(1 - c)*P"}}]
    return Model.from_dict(content | {"name": "snail-treated"})


def run(report: Report, snail: Model) -> None:
    report.section(
        "Beyond the paper: annual mass treatment",
        "Nothing in this section is in the paper. On day 182 of each year, treatment kills a share c of the "
        "adult worms at once. The parasite is eliminated where the parasite-free yearly orbit cannot be "
        "invaded: beyond the black curves.",
    )
    model = treated(snail)
    _against_transmission(report, model)
    _against_seasons(report, model)


def _elimination(diagram: Diagram) -> list[Branch]:
    """The branch points of the orbit with snails and no worms."""
    return [b for b in diagram.branches if b.kind == "BPC" and b.values["S"].min() > 1]


def _draw(ax: Axes, curves: list[Branch], name: str) -> None:
    for curve in curves:
        ax.plot(curve.parameters[name], curve.parameters["c"], color="black", linewidth=1.5)
    ax.set(ylabel=_SHARE, ylim=_SHARES)


def _cells(sweep: Sweep) -> dict[str, Any]:
    grid = dict(zip(sweep.axes, np.meshgrid(*sweep.axes.values(), indexing="ij"), strict=True))
    return grid | {
        "kind": sweep.kind,
        "years": sweep.period / YEAR,
        "exponent per year": sweep.lyapunov * YEAR,
    }


def _yearly_growth(values: dict[str, float]) -> float:
    """Of a few worms without seasons, from the matrix exponential, which shares no code with the rest."""
    H, mu_H, mu_P, mu_S, d_S, delta, sigma, gamma, nu0, beta, chi, c = (
        values[name]
        for name in ("H", "mu_H", "mu_P", "mu_S", "d_S", "delta", "sigma", "gamma", "nu0", "beta", "chi", "c")
    )
    snails = (1 - mu_S / nu0) / gamma
    rates = [
        [-mu_H - mu_P, 0, beta * sigma * H],
        [chi * snails, -mu_S - d_S - delta, 0],
        [0, delta, -mu_S - d_S],
    ]
    return float(np.abs(np.linalg.eigvals(np.diag([1 - c, 1, 1]) @ expm(YEAR * np.array(rates)))).max())


def _is_oscillating(sweep: Sweep) -> Any:
    """Other than with the year."""
    return np.isin(sweep.kind, ("quasiperiodic", "chaotic")) | (sweep.period > 1.5 * YEAR)


@styled
def _against_transmission(report: Report, model: Model) -> None:
    diagram = dynsys.diagram(model, {"beta": (RATE_RANGE[0], 1e-6, "log"), "c": _SHARES}, cycles=False)
    sweep = dynsys.sweep(
        model, vary={"beta": (*RATE_RANGE, _CELLS, "log"), "c": (0.01, _SHARES[1], _CELLS)}, effort=_EFFORT
    )
    curves, burden = _elimination(diagram), sweep.dataset["mean"].sel(quantity="burden").values
    figure, (levels, kinds) = panels(1, 2, size=(1.25 * PAGE_WIDTH, 3.7))
    mesh = levels.pcolormesh(*sweep.axes.values(), np.where(burden > 1e-3, burden, np.nan).T, norm="log")
    figure.colorbar(mesh, ax=levels, label="Mean burden (worms per person)")
    levels.set(xscale="log", xlabel=model.label("beta"))
    sweep.plot("kind", ax=kinds)
    for ax in (levels, kinds):
        _draw(ax, curves, "beta")
    levels.text(0.02, 0.9, "eliminated", transform=levels.transAxes)
    rates, cycling = sweep.axes["beta"], _is_oscillating(sweep)
    onsets = [rates[column].min(initial=np.inf) for column in cycling.T[[0, -1]]]
    reach = max((curve.parameters["beta"].max() for curve in curves), default=np.nan)
    report.figure(
        "treatment-transmission",
        figure,
        "Treatment against the infection rate of humans, without seasons: the mean burden, and the kind of "
        "attractor with its period in years. The parasite is eliminated left of the black curve. Killing "
        f"{_SHARES[1]:.0%} of the worms is enough only up to β = {reach:.2g}, since infected snails outlast "
        f"the treatment. Oscillations other than the yearly one begin at β = {onsets[0]:.2g} with hardly "
        f"any treatment, and at β = {onsets[1]:.2g} with the most. Beyond that the treatment forces the "
        f"model's own cycle as seasons would, and {np.sum(sweep.kind == 'chaotic')} cells are chaotic.",
        {"curve": parts.columns(curves), "chart": _cells(sweep) | {"mean burden": burden}},
    )
    growths = [
        _yearly_growth({**model.parameters, "beta": beta, "c": c})
        for curve in curves
        for beta, c in zip(*(curve.parameters[p][curve.computed] for p in ("beta", "c")), strict=True)
    ]
    worst = max(growths, key=lambda growth: abs(growth - 1), default=np.nan)
    report.compare(
        "Treatment: yearly growth on the elimination curve",
        1,
        worst,
        within=1e-5,
        source="matrix exponential",
    )


@styled
def _against_seasons(report: Report, model: Model) -> None:
    chaotic = model.with_values(nu0=SEASONS["i"]["nu0"])
    diagram = dynsys.diagram(
        model.with_values(beta=_LOW_RATE), {"epsilon": (0, 1), "c": _SHARES}, cycles=False
    )
    sweep = dynsys.sweep(chaotic, vary={"epsilon": (0, 1, _CELLS), "c": (*_SHARES, _CELLS)}, effort=_EFFORT)
    curves = _elimination(diagram)
    figure, (low, exponents) = panels(1, 2, size=(1.25 * PAGE_WIDTH, 3.7))
    x, y = Axis(sweep.axes["epsilon"], model.label("epsilon")), Axis(sweep.axes["c"], _SHARE)
    lyapunov_chart(x, y, sweep.lyapunov * YEAR, "Largest Lyapunov exponent (1/year)", ax=exponents)
    _draw(low, curves, "epsilon")
    low.set(xlim=(0, 1), xlabel=x.label, title=rf"$\beta = {parts.scientific(_LOW_RATE)}$")
    exponents.set_title(
        rf"$\beta = {parts.scientific(model.parameters['beta'])}$, $\nu_0 = {chaotic.parameters['nu0']}$"
    )
    for height, words in ((0.85, "eliminated"), (0.2, "endemic")):
        low.text(0.5, height, words, transform=low.transAxes, ha="center")
    needed = np.concatenate([[np.nan], *(curve.parameters["c"] for curve in curves)])
    is_chaotic = sweep.kind == "chaotic"
    last = sweep.axes["c"][is_chaotic.any(axis=0)].max(initial=0)
    report.figure(
        "treatment-seasons",
        figure,
        "Treatment against the strength of the seasons. Left, where transmission is low: elimination needs "
        f"a share between {np.nanmin(needed):.3f} and {np.nanmax(needed):.3f}, whatever the seasons. Right, "
        f"at the rates of the paper's chaos: {is_chaotic[:, 0].mean():.0%} of the cells without treatment "
        f"are chaotic, and none is once more than {last:.0%} of the worms are killed.",
        {"curve": parts.columns(curves), "chart": _cells(sweep)},
    )
    report.compare(
        "Treatment: elimination curves against the seasons", 1, len(curves), within=0, source="required"
    )
