"""Running a scenario: calibrate its villages, then survey and treat them round by round."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from dynsys.verbs.treatment.calibration import calibrate
from dynsys.verbs.treatment.duration import stopping_chance
from dynsys.verbs.treatment.egg_counts import read_egg_counts
from dynsys.verbs.treatment.projection import Projection
from dynsys.verbs.treatment.scenario import Scenario, ScenarioSource, read_scenario
from dynsys.verbs.treatment.worms.assumptions import CAUTIONS
from dynsys.verbs.treatment.worms.demography import draw_span
from dynsys.verbs.treatment.worms.rounds import sampled_coverage, treat
from dynsys.verbs.treatment.worms.villages import DIAGNOSTICS, Villages
from symbolic.system import Array

_SAMPLES_PER_YEAR = 4
# Times are rounded to this many decimals, so that three intervals of 1/3 end a year.
_DECIMALS = 9


def mda(scenario: ScenarioSource, *, changes: Mapping[str, Any] | None = None) -> Projection:
    """Project a programme of mass drug administration over a seeded ensemble of villages.

    `scenario` is a TOML file or a dict with the same keys. `changes` replaces some of its values by dotted
    key, as in `{"programme.interval": 2}`. The model is the stratified worm burden model of Gurarie et al.
    2015 (Parasites & Vectors 8:529), reconstructed; the result lists what the reconstruction assumes.
    """
    plan, folder = read_scenario(scenario, changes or {})
    egg_counts, notes = read_egg_counts(plan.egg_counts, folder)
    villages, posteriors, warnings = calibrate(
        plan.people, plan.assumed, plan.baseline, count=plan.villages, seed=plan.seed, egg_counts=egg_counts
    )
    history = _follow(plan, villages)
    names = plan.people.names
    watched = history.prevalence[DIAGNOSTICS.index(plan.target.diagnostic), plan.people.sentinel_index]
    settings = plan.model_dump() | {"assumptions": asdict(plan.assumed), "egg_counts": egg_counts}
    settings["target"]["group"] = plan.people.sentinel
    return Projection(
        scenario=settings,
        t=history.t,
        prevalence={
            diagnostic: dict(zip(names, by_group, strict=True))
            for diagnostic, by_group in zip(DIAGNOSTICS, history.prevalence, strict=True)
        },
        time_to_target=history.met,
        rounds=history.rounds,
        stopped=history.stopped,
        rebound=_rebound(history.t, watched, history.stopped, plan.target.rebound),
        force={name: villages.force[:, g] for g, name in enumerate(names)},
        posteriors={name: found.to_dict() for name, found in posteriors.items()},
        assumptions=(CAUTIONS[plan.setting], *plan.assumed.describe(), *plan.people.assumed),
        warnings=(*notes, *warnings, *_programme_warnings(plan, watched, history)),
    )


@dataclass(frozen=True)
class _History:
    t: Array
    prevalence: Array
    """By diagnostic, group, time and village."""
    met: Array
    """By village, like `rounds` and `stopped`: the time of the first survey that meets the target."""
    rounds: Array
    stopped: Array


def _schedule(plan: Scenario) -> tuple[Array, set[float]]:
    """The times of the surveys, one every interval from year 0, and those of them that a round follows."""
    programme = plan.programme
    surveys = np.round(np.arange(0, plan.years + 1e-9, programme.interval), _DECIMALS)
    # An interval typed as 0.333 still means that the fourth round opens year 2.
    rounds = [t for t in surveys if t < plan.years and int(t + 0.02) + 1 not in programme.holidays]
    return surveys, set(rounds[: programme.rounds])


def _follow(plan: Scenario, villages: Villages) -> _History:
    """The time of a round is recorded twice, before and after the round."""
    coverage_rng, survey_rng, round_rng = np.random.default_rng([plan.seed, 1]).spawn(3)
    people, target = plan.people, plan.target
    spans = [plan.programme.coverage.get(name, (0, 0)) for name in people.names]
    coverage = np.transpose([draw_span(span, len(villages), coverage_rng) for span in spans])
    surveys, planned = _schedule(plan)
    samples = np.arange(0, plan.years, 1 / _SAMPLES_PER_YEAR)

    states = villages.baseline()
    met, stopped = np.full((2, len(villages)), np.inf)
    rounds = np.zeros(len(villages))
    times: list[float] = []
    records = []

    def record(t: float) -> None:
        times.append(t)
        records.append([villages.prevalence(states, diagnostic) for diagnostic in DIAGNOSTICS])

    for t in np.unique(np.concatenate([samples, surveys, [plan.years]])):
        if times:
            villages.advance(states, times[-1], t)
        record(t)
        if t in surveys:
            prevalence = villages.sentinel_prevalence(states, target.diagnostic)
            chance = stopping_chance(prevalence, target.prevalence, target.sample)
            passed = survey_rng.random(len(villages)) < chance
            met[passed & np.isinf(met)] = t
        if t in planned:
            treating = np.isinf(met) | (not target.stop)
            _give_round(plan, villages.strata(states), coverage * treating[:, None], t, round_rng)
            rounds += treating
            record(t)
        if t in surveys and t < plan.years:
            over = (np.isfinite(met) & target.stop) | (t > max(planned, default=np.inf))
            stopped[over & np.isinf(stopped) & (rounds > 0)] = t
    return _History(np.array(times), np.transpose(records, (1, 3, 0, 2)), met, rounds, stopped)


def _give_round(plan: Scenario, strata: Array, coverage: Array, t: float, rng: np.random.Generator) -> None:
    by_stratum = coverage[..., None]
    if plan.assumed.treatment == "sampled":
        population = plan.population * np.exp(plan.people.growth * plan.assumed.population_growth * t)
        hosts = np.maximum(np.rint(population * plan.people.shares), 1).astype(int)
        by_stratum = sampled_coverage(strata, coverage, hosts, rng)
    strata[...] = treat(strata, by_stratum, plan.assumed)


def _rebound(t: Array, prevalence: Array, stopped: Array, share: float) -> Array:
    """Years from the end of treatment until `share` of the baseline is back.

    It is infinite where that is beyond the projection, and NaN where treatment never ends.
    """
    years = np.where(np.isfinite(stopped), np.inf, np.nan)
    for village in np.flatnonzero(np.isfinite(stopped)):
        after = t >= stopped[village]
        since = t[after] - stopped[village]
        excess = prevalence[after, village] - share * prevalence[0, village]
        if (back := np.flatnonzero(excess >= 0)).size:
            bracket = slice(max(back[0] - 1, 0), back[0] + 1)
            years[village] = np.interp(0, excess[bracket], since[bracket])
    return years


def _programme_warnings(plan: Scenario, watched: Array, history: _History) -> list[str]:
    reached = np.flatnonzero(np.isfinite(history.met))
    true = watched[np.searchsorted(history.t, history.met[reached]), reached]
    warnings = []
    if lucky := np.count_nonzero(true > plan.target.prevalence):
        warnings.append(
            f"In {lucky} of the {len(reached)} villages that meet the target, the survey of "
            f"{plan.target.sample} does so by chance: the true prevalence is higher, up to "
            f"{true.max():.1%}. With target.sample = 0 the true prevalence must meet it."
        )
    if (plan.programme.rounds or 0) > (fitting := len(_schedule(plan)[1])):
        warnings.append(f"Only {fitting} rounds fit in {plan.years:g} years. Raise `years`.")
    if untreated := [name for name in plan.people.names if name not in plan.programme.coverage]:
        warnings.append(f"No coverage is given for {', '.join(untreated)}, so they are never treated.")
    return warnings
