"""Scenarios: what they project, and how a faulty one is refused.

Check values are from a separate NumPy implementation of the same reconstruction of Gurarie et al. 2015.
"""

import json

import numpy as np
import pytest
from scipy import stats
from typer.testing import CliRunner

import dynsys
from dynsys import InputError
from dynsys.cli import app
from dynsys.studies.gurarie2015.programmes import KENYA, MOZAMBIQUE
from dynsys.verbs.treatment.calibration import calibrate
from dynsys.verbs.treatment.duration import programme_duration
from dynsys.verbs.treatment.worms.assumptions import Assumptions
from dynsys.verbs.treatment.worms.demography import DEMOGRAPHIES

SMALL = {
    "years": 6,
    "villages": 5,
    "baseline": {"children": 0.6},
    "programme": {"coverage": {"children": 0.8, "adults": 0.5}},
    "target": {"stop": False},
}


def round_times(projection):
    return projection.t[1:][np.diff(projection.t) == 0].tolist()


def test_rounds_skip_holidays_and_end_after_their_number():
    changes = {"programme.interval": 0.5, "programme.holidays": [2, 3], "programme.rounds": 5}
    projection = dynsys.mda(SMALL, changes=changes)
    assert round_times(projection) == [0, 0.5, 3, 3.5, 4]
    assert set(projection.rounds) == {5} and set(projection.stopped) == {4.5}


def test_a_seed_fixes_the_result_and_the_stored_scenario_repeats_it():
    first = dynsys.mda(SMALL, changes={"assumptions.treatment": "sampled"})
    again, other = (dynsys.mda(first.scenario, changes={"seed": seed}) for seed in (0, 1))
    assert np.array_equal(first.prevalence["egg"]["adults"], again.prevalence["egg"]["adults"])
    assert not np.array_equal(first.prevalence["egg"]["adults"], other.prevalence["egg"]["adults"])


def test_with_no_coverage_the_target_is_never_met():
    projection = dynsys.mda(
        SMALL | {"demography": "mozambique", "baseline": {"school_age": 0.6}, "programme": {"coverage": {}}}
    )
    assert projection.prevalence["egg"]["school_age"] == pytest.approx(0.6)
    assert np.isinf(projection.time_to_target).all()
    assert "not reached" in projection.summary()


def test_simulated_surveys_agree_with_the_exact_distribution_of_the_duration():
    typical = Assumptions(uncertain_biology=False)
    village = calibrate(DEMOGRAPHIES["kenya"], typical, {"children": (0.8, 0.8)}, count=1, seed=0).villages
    mean, sd = programme_duration(village, 1, np.array([0.8, 0.6]), target=0.02, sample=100, limit=30)
    changes = {"years": 12, "villages": 600, "target.sample": 100, "assumptions.uncertain_biology": False}
    years = dynsys.mda(KENYA, changes=changes).time_to_target
    assert years.mean() == pytest.approx(mean[0], abs=3 * sd[0] / np.sqrt(600))
    assert years.std() == pytest.approx(sd[0], rel=0.1)


@pytest.mark.parametrize(("share", "years"), [(0.95, [15, 19, 21]), (0.99, [17, 21, 23])])
def test_treatment_stops_after_six_years_and_prevalence_rebounds(share, years):
    projection = dynsys.mda(KENYA, changes={"target.rebound": share})
    assert np.median(projection.time_to_target) == 6
    # The check values are whole years, at which a yearly survey would see the rebound.
    assert np.quantile(np.ceil(projection.rebound), [0.05, 0.5, 0.95]) == pytest.approx(years, abs=1)


@pytest.mark.parametrize(("others", "expected"), [([0.1, 0.4], [0.119, 0.090]), (0.4, [0.050, 0.027])])
def test_eight_and_ten_rounds_in_mozambique_leave_the_check_values(others, expected):
    coverage = {"children": others, "school_age": 0.8, "adults": others}
    projection = dynsys.mda(MOZAMBIQUE, changes={"villages": 1000, "programme.coverage": coverage})
    villages = projection.prevalence["egg"]["school_age"][np.searchsorted(projection.t, [8, 10])]
    # The check values are medians of 200 random villages, so they must be likely ones for such a sample.
    samples = np.random.default_rng(0).integers(1000, size=(4000, 200))
    low, high = np.quantile(np.median(villages[:, samples], axis=2), [0.005, 0.995], axis=1)
    assert np.all((low < expected) & (expected < high)), (low, high)


def test_egg_counts_recover_the_force_of_infection(tmp_path):
    rng = np.random.default_rng(3)
    # Hosts of exponentially distributed age carry Poisson burdens.
    ages = rng.exponential(1 / 0.07005, 800)
    worms = 10 * rng.poisson(0.73 / 0.2 * -np.expm1(-0.2 * ages))
    pairs = worms / 2 * (1 - stats.binom.pmf(worms // 2, worms, 0.5))
    eggs = rng.poisson(rng.gamma(0.052 * pairs, 30 * np.exp(-worms / 120) / 0.052))
    (tmp_path / "eggs.csv").write_text(
        "\n".join(["ID;Eggs (per 10 mL)", *(f"{i};{n}" for i, n in enumerate(eggs))])
    )
    scenario = 'years = 2\n[egg_counts]\nchildren = "eggs.csv"\n[programme.coverage]\nchildren = "80%"\n'
    (tmp_path / "scenario.toml").write_text(scenario)
    projection = dynsys.mda(tmp_path / "scenario.toml")
    found = projection.posteriors["children"]
    for name, true in {"lambda": 0.73, "rho0": 30, "w0": 120, "r": 0.052}.items():
        assert found[name]["mean"] == pytest.approx(true, abs=2.5 * found[name]["sd"])
    assert found["lambda"]["sd"] < 0.2
    assert projection.bands()["median"][0] == pytest.approx(np.mean(eggs > 0), abs=0.02)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"programme.coverage.children": 80}, r"programme.coverage.children: 80 .* write 0.8"),
        ({"programme.coverage.child": 0.5}, 'unknown group "child". Did you mean "children"'),
        ({"programme.intervall": 2}, 'Did you mean "programme.interval"'),
        ({"interval": 2}, 'Did you mean "programme.interval"'),
        ({"programme.interval": 0}, "programme.interval: it should be greater"),
        ({"programme.holidays": [2027]}, "years from 1"),
        ({"years": float("nan")}, "years: it should be a finite number"),
        ({"villages": True}, "not a number"),
        ({"baseline": {"adults": 0.2}}, "baseline.children: this key is missing"),
        ({"baseline": 0.6}, "give a table"),
        ({"baseline.children": [0.7, 0.5]}, "reversed"),
        ({"baseline.children": 0}, "nobody is infected"),
        ({"baseline.children": 1}, "no force of infection gives"),
        ({"egg_counts.adults": 5}, "egg_counts.adults: give the name of a CSV file"),
        ({"assumptions.snail_ceiling": 5}, "8.667"),
        ({"villages": 10_000, "years": 200, "programme.interval": 0.1}, "fewer villages"),
    ],
)
def test_a_faulty_scenario_is_refused_with_its_key_and_a_remedy(changes, message):
    with pytest.raises(InputError, match=message):
        dynsys.mda(SMALL, changes=changes)


def test_the_command_lists_the_assumptions_and_saves_a_result_that_loads(tmp_path):
    path = tmp_path / "scenario.toml"
    path.write_text("villages = 4\n[baseline]\nchildren = 0.5\n[programme]\ncoverage = {children = 0.9}\n")
    arguments = [
        "mda",
        str(path),
        "--set",
        "years=3",
        "--set",
        "setting=fitted",
        "--json",
        "--out",
        str(tmp_path),
    ]
    printed = json.loads(CliRunner().invoke(app, arguments).stdout)
    assert printed["prevalence"]["egg"]["children"]["median"][0] == pytest.approx(0.5)
    assert "no reproduction" in printed["assumptions"][0]
    stored = dynsys.Projection.load(tmp_path)
    assert stored.summary() == dynsys.mda(path, changes={"years": 3, "setting": "fitted"}).summary()
