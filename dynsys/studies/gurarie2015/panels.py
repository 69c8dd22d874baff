"""The four panels of Tables 4 and 5: the paper's values, ours, and how well they agree."""

import csv
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cache
from itertools import product
from pathlib import Path

import numpy as np
from scipy.optimize import least_squares
from scipy.stats import spearmanr

from dynsys.engines.cores import available_cores
from dynsys.verbs.treatment.calibration import calibrate
from dynsys.verbs.treatment.duration import programme_duration
from dynsys.verbs.treatment.worms.assumptions import Assumptions
from dynsys.verbs.treatment.worms.demography import DEMOGRAPHIES
from dynsys.verbs.treatment.worms.villages import Villages
from symbolic.system import Array

INTERVALS = np.linspace(0.5, 3, 11)
COVERAGES = np.linspace(0.5, 1, 6)
LIMIT = 30.0
# By panel letter: the children's baseline egg prevalence, and the adults' coverage over the children's.
RISKS = {"A": (0.8, 0.75), "B": (0.3, 0.0)}


@dataclass(frozen=True)
class Panel:
    """Years to the target by interval (rows) and coverage. Where the paper has "> 30", both are NaN."""

    mean: Array
    sd: Array

    @property
    def capped(self) -> Array:
        return np.nan_to_num(self.mean, nan=LIMIT)


@cache
def published() -> dict[str, Panel]:
    _, *lines = Path(__file__).with_name("published.csv").read_text(encoding="utf-8").splitlines()
    rows = list(csv.DictReader(lines))

    def column(panel: str, heading: str) -> Array:
        values = [float(row[heading] or "nan") for row in rows if row["panel"] == panel]
        return np.reshape(values, (len(INTERVALS), len(COVERAGES)))

    return {name: Panel(column(name, "mean"), column(name, "sd")) for name in ("4A", "4B", "5A", "5B")}


def kenyan_villages(assumptions: Assumptions, letter: str, count: int) -> Villages:
    prevalence = RISKS[letter][0]
    baseline = {"children": (prevalence, prevalence)}
    return calibrate(DEMOGRAPHIES["kenya"], assumptions, baseline, count=count, seed=2015).villages


def computed(assumptions: Assumptions, letter: str, count: int) -> dict[str, Panel]:
    """One risk level's panels of both tables, which share their trajectories."""
    villages = kenyan_villages(assumptions, letter, count)

    def cell(setting: tuple[float, float]) -> tuple[Array, Array]:
        interval, coverage = setting
        by_group = coverage * np.array([1, RISKS[letter][1]])
        return programme_duration(villages, interval, by_group, target=0.02, sample=100, limit=LIMIT)

    first, *others = product(INTERVALS, COVERAGES)
    # The first cell compiles what the threads then share.
    cells = [cell(first)]
    with ThreadPoolExecutor(min(available_cores(), 8)) as threads:
        cells += threads.map(cell, others)
    # From (interval, coverage, mean or SD, diagnostic). Table 4 is by eggs, and Table 5 by worms.
    by_table = np.reshape(cells, (len(INTERVALS), len(COVERAGES), 2, 2)).transpose(3, 2, 0, 1)
    return {f"{table}{letter}": Panel(*moments) for table, moments in zip("45", by_table, strict=True)}


@dataclass(frozen=True)
class Agreement:
    """The errors are over the cells for which the paper gives a number. The rank correlation is over all."""

    cells: int
    within_sd: int
    """Within the paper's SD or 3 years, whichever is larger."""
    within_three_years: int
    censored: int
    censored_matched: int
    mean_error: float
    rank_correlation: float


def agreement(ours: Panel, paper: Panel) -> Agreement:
    given = ~np.isnan(paper.mean)
    error = (ours.mean - paper.mean)[given]
    return Agreement(
        cells=int(given.sum()),
        within_sd=int(np.sum(np.abs(error) <= np.maximum(paper.sd[given], 3))),
        within_three_years=int(np.sum(np.abs(error) <= 3)),
        censored=int(np.sum(~given)),
        censored_matched=int(np.sum(ours.mean[~given] >= LIMIT - 0.5)),
        mean_error=float(error.mean()),
        rank_correlation=float(spearmanr(ours.mean.ravel(), paper.capped.ravel()).statistic),
    )


def fit_to_panel_4a(paper: Panel, count: int) -> Assumptions:
    """The ceiling of the snails' force of infection and the adults' baseline, by least squares on one panel.

    They are the two continuous assumptions that the paper leaves out. The search is over the saturation
    Λ*/Λ0, which lies between 0 and 1, and starts from the defaults.
    """
    default = Assumptions()

    def assumed(point: Array) -> Assumptions:
        saturation, ratio = map(float, point)
        return replace(default, snail_ceiling=default.snail_force / saturation, baseline_ratio=ratio)

    def errors(point: Array) -> Array:
        return (computed(assumed(point), "A", count)["4A"].mean - paper.capped).ravel()

    start = [default.snail_force / default.snail_ceiling, default.baseline_ratio]
    # The differences are wide because a village whose biology is redrawn makes a small step in the errors.
    found = least_squares(
        errors,
        start,
        bounds=([0.05, 0.1], [0.95, 1]),
        method="dogbox",
        diff_step=0.05,
        ftol=0.02,
        xtol=0.01,
        max_nfev=8,
    )
    return assumed(found.x)
