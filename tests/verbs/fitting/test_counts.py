"""Fits to tested and positive counts, against closed forms and SciPy's own optimisers."""

import json

import numpy as np
import pytest
from scipy.optimize import brentq, minimize, minimize_scalar
from scipy.stats import binom, chi2
from typer.testing import CliRunner

import dynsys
from dynsys import InputError
from dynsys.cli import app

AGES = np.arange(2.5, 55, 5)
TRUTH = {"a": 0.12, "b": 0.02}


def two_stage(a, b, t=AGES):
    return a * (np.exp(-b * t) - np.exp(-a * t)) / (a - b)


def survey(chance, seed=0, tested=150):
    positive = np.random.default_rng(seed).binomial(tested, chance)
    return {"age": AGES, "tested": np.full(len(AGES), tested), "positive": positive}


def deviance(data, chance):
    return -2 * binom.logpmf(data["positive"], data["tested"], chance).sum()


def test_estimate_aic_and_profile_interval_match_a_direct_computation():
    data = survey(two_stage(**TRUTH))
    best = minimize(lambda p: deviance(data, two_stage(*p)), [0.1, 0.03], method="Nelder-Mead", tol=1e-10)

    def profile(a):
        inner = minimize_scalar(
            lambda b: deviance(data, two_stage(a, b)), bounds=(1e-3, 0.05), options={"xatol": 1e-10}
        )
        return inner.fun - best.fun - chi2.ppf(0.95, 1)

    fit = dynsys.fit("catalytic-two-stage", data)
    a, b = fit.estimates.values()
    assert [a.value, b.value] == pytest.approx(best.x, rel=1e-5)
    assert [a.low, a.high] == pytest.approx(
        [brentq(profile, 0.06, a.value), brentq(profile, a.value, 0.3)], rel=1e-5
    )
    assert fit.aic == pytest.approx(best.fun + 4)
    assert fit.model.parameters["a"] == a.value
    assert not fit.warnings


@pytest.mark.parametrize("guess", [{"a": 50, "b": 1e-4}, {"a": 1e-4, "b": 3}, {"a": 0.1, "b": 0.1}])
def test_a_poor_first_guess_reaches_the_same_fit(guess):
    data = survey(two_stage(**TRUTH))
    near, far = (dynsys.fit(dynsys.load("catalytic-two-stage").with_values(g), data) for g in (TRUTH, guess))
    for name in TRUTH:
        assert vars(far.estimates[name]) == pytest.approx(vars(near.estimates[name]), rel=1e-4)


def test_one_age_gives_the_closed_form():
    fit = dynsys.fit("catalytic-simple", {"age": [15], "tested": [200], "positive": [90]}, start=5)
    assert fit.estimates["a"].value == pytest.approx(-np.log(1 - 90 / 200) / 10, rel=1e-6)


def test_moments_give_the_curve_the_area_and_mean_age_of_the_data():
    data = survey(two_stage(**TRUTH))
    fit = dynsys.fit("catalytic-two-stage", data, method="moments")
    curve, shares = two_stage(**fit.model.parameters), data["positive"] / data["tested"]
    assert [curve.sum(), curve @ AGES] == pytest.approx([shares.sum(), shares @ AGES], rel=1e-7)
    assert fit.aic is None


def test_parameters_that_enter_as_a_product_cannot_be_told_apart():
    model = {"parameters": {"c": 2, "p": 0.1}, "equations": {"y": "c*p*(1 - y)"}, "initial": {"y": 0}}
    fit = dynsys.fit(model, survey(1 - np.exp(-0.05 * AGES)))
    assert "c and p cannot be told apart" in fit.warnings[0]
    assert [(e.low, e.high) for e in fit.estimates.values()] == [(0, np.inf)] * 2


def test_a_rate_that_is_absent_has_an_interval_down_to_zero():
    data = survey(1 - np.exp(-0.05 * AGES))
    data["positive"] = np.ceil(150 * (1 - np.exp(-0.05 * AGES)))
    fit = dynsys.fit("catalytic-reversible", data)
    assert fit.estimates["b"].low == 0 < fit.estimates["b"].high < 0.01
    assert any("lower bound" in warning for warning in fit.warnings)


def test_all_positive_sets_no_upper_limit():
    fit = dynsys.fit("catalytic-simple", survey(np.ones(len(AGES))))
    lowest = brentq(
        lambda a: deviance(survey(np.ones(len(AGES))), -np.expm1(-a * AGES)) - chi2.ppf(0.95, 1), 0.5, 5
    )
    assert (fit.estimates["a"].low, fit.estimates["a"].high) == pytest.approx((lowest, np.inf), rel=1e-4)


def test_the_wrong_model_is_said_not_to_fit():
    assert "does not fit" in dynsys.fit("catalytic-simple", survey(two_stage(**TRUTH))).warnings[0]


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({"infected": np.ones(len(AGES))}, {}, r'"positive" is ambiguous.*--column positive='),
        ({"year": AGES}, {}, r'"time" is ambiguous'),
        ({"age": AGES - 2.5}, {}, r"row 1.*impossible"),
        ({}, {"parameters": ["aa"]}, 'Did you mean "a"'),
        ({}, {"parameters": {"a": (1, 0)}}, "hold no values"),
        ({}, {"parameters": 5}, "5 is no name"),
        ({"age": [None] * len(AGES)}, {}, 'no row has a value both of "age"'),
        ({}, {"observe": "y + 2"}, "not a share"),
        ({}, {"start": 99}, "later than the start"),
        ({}, {"level": 95}, "0.95"),
        ({}, {"method": "moment"}, 'Did you mean "moments"'),
    ],
)
def test_a_request_that_cannot_be_met_says_why(change, options, message):
    with pytest.raises(InputError, match=message):
        dynsys.fit("catalytic-two-stage", survey(two_stage(**TRUTH)) | change, **options)


def test_ages_in_another_unit_than_the_models_are_refused():
    with pytest.raises(InputError, match="is in months, but the model is in years"):
        dynsys.fit("catalytic-simple", {"Age (months)": [6, 18], "tested": [50, 50], "positive": [3, 9]})


def test_the_command_reads_age_bands_and_saves_a_result_that_loads(tmp_path):
    data = survey(two_stage(**TRUTH))
    bands = [f"{5 * i + 5}-{5 * i + 9}" for i in range(len(AGES) - 1)] + ["55+"]
    rows = [f"{band};150;{positive}" for band, positive in zip(bands, data["positive"], strict=True)]
    path = tmp_path / "survey.csv"
    path.write_text(
        "\n".join(["Palo;;", "Age group;Examined;No. positive", "0-4;80;2", *rows]), encoding="utf-16"
    )
    arguments = ["fit", "catalytic-two-stage", str(path), "--fit", "a,b=0:1", "--start", "5", "--json"]
    printed = json.loads(CliRunner().invoke(app, [*arguments, "--out", str(tmp_path)]).stdout)
    assert printed["parameters"] == pytest.approx(
        dict(dynsys.fit("catalytic-two-stage", data).model.parameters), rel=1e-5
    )
    assert "Row 3: left out, since the model starts at 5." in printed["notes"]
    assert dynsys.Fit.load(tmp_path).estimates["a"].high == printed["estimates"]["a"]["high"]
    assert (tmp_path / "fit.png").stat().st_size > 0


def is_accepted(data, name):
    """Whether the likelihood-ratio test, on the closed form, accepts one parameter's true value."""
    (other,) = TRUTH.keys() - {name}
    free = minimize(lambda p: deviance(data, two_stage(*p)), [0.12, 0.02], method="Nelder-Mead", tol=1e-6)
    held = minimize_scalar(
        lambda value: deviance(data, two_stage(**TRUTH | {other: value})),
        bounds=(TRUTH[other] / 2, TRUTH[other] * 2),
        options={"xatol": 1e-8},
    )
    return bool(held.fun - free.fun <= chi2.ppf(0.95, 1))


@pytest.mark.slow
@pytest.mark.parametrize("method", ["likelihood", "moments"])
def test_95_per_cent_intervals_cover_the_truth_in_90_to_99_per_cent_of_surveys(method):
    model = dynsys.load("catalytic-two-stage").with_values(a=0.3, b=0.005)
    fits = [dynsys.fit(model, survey(two_stage(**TRUTH), seed), method=method) for seed in range(400)]
    for name, true in TRUTH.items():
        estimates = [fit.estimates[name] for fit in fits]
        covered = np.array([e.low <= true <= e.high for e in estimates])
        print(
            f"{method}, {name}: covered in {covered[:200].mean():.1%} and {covered[200:].mean():.1%} of 200"
        )
        assert 0.90 <= covered.mean() <= 0.99
        if method == "likelihood":
            assert covered.tolist() == [is_accepted(survey(two_stage(**TRUTH), s), name) for s in range(400)]
        assert np.mean([e.value for e in estimates]) == pytest.approx(true, rel=0.02)
