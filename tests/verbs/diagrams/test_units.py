"""Changing the units of states, time or parameters changes no result."""

from functools import cache

import pytest
import sympy
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import dynsys

MODELS = {
    "reactor": ({"x": "-x + p*(1-x)*exp(y)", "y": "-4*y + 17*p*(1-x)*exp(y) "}, (0, 0.25), {"x": 0, "y": 0}),
    "predator": ({"x": "x*(1 - x/p) - x*y/(1 + x)", "y": "y*(2*x/(1 + x) - 1)"}, (0.5, 6), {"x": 1, "y": 1}),
    "neuron": ({"x": "3*(x - x^3/3 + y)", "y": "-(x - p + 0.8*y)/3"}, (-1, 1), {"x": 0, "y": 0}),
    "seasonal": ({"x": "y", "y": "-0.2*y - x - x^3 + p*cos(1.6*t)"}, (0, 1.2), {"x": 0, "y": 0}),
}
factors = st.integers(-12, 12).map(lambda half_decades: sympy.Rational(f"{10 ** (half_decades / 2):.3g}"))


def in_units(name, of_x, of_y, of_time, of_p):
    """The model in which each quantity's number is the given factor times the original one."""
    equations, (low, high), initial = MODELS[name]
    system = dynsys.load({"parameters": {"p": high}, "equations": equations}).system
    (x, y), (p,) = system.states, system.parameter_symbols
    back = {x: x / of_x, y: y / of_y, p: p / of_p, system.time: system.time / of_time}
    rates = {
        s: f * e.xreplace(back) / of_time
        for s, f, e in zip((x, y), (of_x, of_y), system.equations, strict=True)
    }
    start = {"x": float(initial["x"] * of_x), "y": float(initial["y"] * of_y)}
    model = dynsys.Model.from_sympy(rates, {"p": float(high * of_p)}, start)
    return dynsys.diagram(model, {"p": (float(low * of_p), float(high * of_p))})


@cache
def original(name):
    return in_units(name, *[sympy.Integer(1)] * 4)


@pytest.mark.parametrize("name", MODELS)
@settings(max_examples=6, phases=[Phase.generate])
@given(of_x=factors, of_y=factors, of_time=factors, of_p=factors)
def test_units_change_no_result(name, of_x, of_y, of_time, of_p):
    expected, found = original(name), in_units(name, of_x, of_y, of_time, of_p)
    assert expected.points
    assert [(p.type, p.criticality) for p in found.points] == [
        (p.type, p.criticality) for p in expected.points
    ]
    for point, same in zip(found.points, expected.points, strict=True):
        assert point.parameters["p"] / float(of_p) == pytest.approx(same.parameters["p"], rel=1e-7)
        if same.period:
            assert point.period / float(of_time) == pytest.approx(same.period, rel=1e-5)

    def courses(diagram):
        return sorted((branch.kind, branch.end.split(" at ")[0]) for branch in diagram.branches)

    assert courses(found) == courses(expected)
