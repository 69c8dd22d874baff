"""Claims about computed orbits, and the high-precision integrator that checks their refutations."""

import mpmath
import pytest
import sympy

import dynsys
from symbolic.claims.taylor import PreciseOrbit

CIRCLE = {
    "equations": {"x": "x - y - x*(x^2 + y^2)", "y": "x + y - y*(x^2 + y^2)"},
    "initial": {"x": 0.1, "y": 0},
}


@pytest.mark.parametrize(
    ("equation", "exact"),
    [
        ("x*(2 - x)", lambda t: 2 / (1 + mpmath.exp(-2 * t))),
        ("-200*x", lambda t: mpmath.exp(-200 * t)),
        ("x*cos(t)", lambda t: mpmath.exp(mpmath.sin(t))),
        ("exp(-x)", lambda t: mpmath.log(t + mpmath.e)),
        ("x*(1 - log(x))", lambda t: mpmath.exp(1 - mpmath.exp(-t))),
        ("1/sqrt(x)", lambda t: mpmath.cbrt(1 + 1.5 * t) ** 2),
        ("tanh(t)", lambda t: 1 + mpmath.log(mpmath.cosh(t))),
        ("-1", lambda t: 1 - t),
    ],
)
def test_precise_orbit_has_17_digits_of_the_closed_form(equation, exact):
    system = dynsys.load({"equations": {"x": equation}}).system
    [value] = PreciseOrbit(system, 0.0, [sympy.S.One]).advance(3.0)
    with mpmath.workdps(40):
        assert abs(mpmath.mpf(str(value)) / exact(mpmath.mpf(3)) - 1) < 1e-17


def test_precise_orbit_stops_at_a_blow_up():
    system = dynsys.load({"equations": {"x": "x^2"}}).system
    with pytest.raises(dynsys.ComputationError, match="singularity near time 1"):
        PreciseOrbit(system, 0.0, [sympy.S.One]).advance(2.0)


@pytest.mark.parametrize(
    ("model", "claim", "verdict"),
    [
        (CIRCLE, {"period": "2*pi", "within": "0.1%"}, "supported"),
        (CIRCLE, {"period": "pi", "within": 0.1}, "refuted"),
        (CIRCLE, {"attractor": "equilibrium"}, "refuted"),
        ("logistic-map", {"period": 2, "within": 0, "set": {"r": 3.2}}, "supported"),
        ("logistic-map", {"period": 2, "within": 0, "set": {"r": 3.5}}, "refuted"),
        ("logistic-map", {"attractor": "periodic"}, "refuted"),
        ("logistic-map", {"attractor": "chaotic", "set": {"r": 2.5}}, "refuted"),
        ("lorenz", {"attractor": "chaotic"}, "supported"),
        ("lorenz", {"attractor": "periodic"}, "refuted"),
        (
            "catalytic-simple",
            {"value": "y", "time": 10, "equals": "1 - exp(-1.2)", "within": 1e-6},
            "supported",
        ),
        ("catalytic-simple", {"value": "y", "time": 10, "equals": 0.7, "within": 1e-3}, "refuted"),
        (
            "catalytic-simple",
            {"value": "y", "time": 10, "equals": 1, "within": 1e-3, "set": {"y": 1}},
            "supported",
        ),
    ],
)
def test_numerical_claim_is_supported_or_refuted_but_never_proved(model, claim, verdict):
    assert dynsys.verify({"model": model, "claim": [claim]}).claims[0].verdict == verdict


def test_disagreement_that_cannot_be_checked_in_high_precision_is_undecided():
    model = {"equations": {"x": "-abs(x)"}, "initial": {"x": 1}}
    [found] = dynsys.verify({"model": model, "claim": [{"value": "x", "time": 1, "equals": 5, "within": 1}]})
    assert found.verdict == "undecided" and "high precision" in found.reason
