import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import dynsys
from symbolic.algebra.calculus import derivative
from symbolic.analysis.groundwork.equilibria import quick_closed_forms
from symbolic.analysis.groundwork.numbers import float_of, precise
from symbolic.analysis.groundwork.setting import Setting
from symbolic.analysis.stability.points import exact_states
from symbolic.forcing import without_forcing
from symbolic.system import System, symbol
from tests.verbs.analysis.textbook import analysis, formula, model, read, record, same, textbook, value


@pytest.mark.parametrize("name", ["seir", "staged", "vaccination", "two strains", "lorenz", "snail"])
def test_each_closed_form_makes_the_equations_vanish(name):
    system = without_forcing(textbook(name).system)
    assert len(analysis(name).equilibria) >= 2
    for equilibrium in analysis(name).equilibria:
        state = {symbol(key): formula for key, formula in equilibrium.items()}
        assert all(same(equation.xreplace(state), 0) for equation in system.equations)


def test_the_jacobian_is_that_of_the_equations():
    system = textbook("staged").system
    assert all(map(same, analysis("staged").jacobian, sympy.Matrix(system.equations).jacobian(system.states)))


@pytest.mark.parametrize(
    "text",
    [
        "x^n/(1 + x^n)",
        "2^x*tanh(a*x)",
        "abs(x - a)*max(x, a, 1/x)",
        "min(x^2, a)*mod(x^2, a)",
        "log(x)*sqrt(x)",
    ],
)
def test_derivatives_match_finite_differences(text):
    names = {name: symbol(name) for name in "xan"}
    expression, x = (
        dynsys.load({"equations": {"x": text}, "parameters": {"a": 1, "n": 1}}).system.equations[0],
        names["x"],
    )

    def at(function, where):
        return float_of(function, {x: precise(where), names["a"]: precise(0.7), names["n"]: precise(2.5)})

    for where in (0.3, 1.9):
        slope = (at(expression, where + 1e-6) - at(expression, where - 1e-6)) / 2e-6
        assert at(derivative(expression, x), where) == pytest.approx(slope, rel=1e-6)


@settings(max_examples=15)
@given(st.lists(st.integers(-4, 4), min_size=4, max_size=4), st.integers(1, 3))
def test_every_root_of_a_mixed_polynomial_system_is_found(roots, slope):
    """Two quadratics in sheared coordinates, added together so that neither factors."""
    x, y = symbol("x"), symbol("y")
    first, second = (
        (x + slope * y - roots[0]) * (x + slope * y - roots[1]),
        (x - y - roots[2]) * (x - y - roots[3]),
    )
    system = System(
        (x, y), (sympy.expand(first + 2 * second), sympy.expand(3 * first - second)), {}, {}, domain="real"
    )
    states, is_complete, _ = exact_states(Setting(system), [])
    found = sorted((round(float(a + slope * b), 9), round(float(a - b), 9)) for a, b in states)
    assert is_complete
    assert found == sorted({(u, v) for u in roots[:2] for v in roots[2:]})


def test_an_equilibrium_without_a_closed_form_comes_as_a_polynomial_with_its_roots():
    budworm = model("u = r*u*(1 - u/q) - u^2/(1 + u^2)", "r=0.5 q=10")
    found = dynsys.analyze(budworm).to_dict()
    outbreak = found["equilibria"][1]
    assert (outbreak["unknowns"], outbreak["state"]) == (["u"], {"u": "u"})
    leading, *others = map(read, outbreak["polynomial"])
    assert all(map(same, (c / leading for c in others), map(formula, ("-q", "1 + q/r", "-q"))))
    expected = [0, *sorted(np.roots([1, -10, 21, -10]))]
    assert [point["state"]["u"] for point in found["numeric_equilibria"]] == pytest.approx(expected)
    assert [point["stability"] for point in found["numeric_equilibria"]] == ["unstable", "stable"] * 2


def test_exponentials_and_logarithms_are_undone():
    parasitoid = model("H = k*H*exp(-a*P); P = c*H*(1 - exp(-a*P))", "k=2 a=0.05 c=1", kind="map")
    together = dynsys.analyze(parasitoid).equilibria[-1]
    assert same(together["P"], formula("log(k)/a"))
    assert same(together["H"], formula("k*log(k)/(a*c*(k - 1))"))
    (harvested,) = dynsys.analyze(model("x = r*x*log(K/x) - h*x", "r=1 K=10 h=0.2")).equilibria
    assert same(harvested["x"], formula("K*exp(-h/r)"))


def test_a_transcendental_equation_is_solved_numerically_and_said_to_be():
    found = dynsys.analyze(model("x = tanh(a*y) - x; y = x - y", "a=2")).to_dict()
    low, zero, high = sorted(point["state"]["x"] for point in found["numeric_equilibria"])
    assert (low, zero) == (-high, 0)
    assert np.tanh(2 * high) == pytest.approx(high) and high > 0.9
    assert not found["numeric_equilibria_are_complete"]


@pytest.mark.parametrize("loss", ["b*S*I^p - g*I", "b*S*I - g*I - min(p*I, c)"])
def test_the_disease_free_state_survives_a_power_or_a_switch(loss):
    found = dynsys.analyze(model(f"S = 1 - S - b*S*I; I = {loss}", "b=9 g=1 p=1.5 c=2"))
    assert {"S": 1, "I": 0} in found.equilibria
    assert {"S": 1, "I": 0} in [point["state"] for point in found.to_dict()["numeric_equilibria"]]


def test_a_closed_epidemic_has_a_family_of_equilibria():
    closed = model("S = -b*S*I; I = b*S*I - g*I; R = g*I", "b=0.003 g=1", "S=999 I=1 R=0")
    found = dynsys.analyze(closed).to_dict()
    (family,) = found["equilibria"]
    assert (family["free"], family["state"]) == (["R"], {"S": "1000 - R", "I": "0", "R": "R"})
    assert same(read(found["R0"]), formula("1000*b/g"))


def test_competitors_coexist_only_under_the_textbook_conditions():
    found = dynsys.analyze(
        model("x = r*x*(1 - x - a*y); y = s*y*(1 - y - b*x)", "r=1 s=0.5 a=0.5 b=0.6")
    ).to_dict()
    conditions = [read(text) for text in found["equilibria"][-1]["feasible_if"]]
    for a, b in [(0.5, 0.6), (1.5, 0.6), (0.5, 1.2), (1.5, 1.2), (3, 0.6)]:
        is_feasible = all(condition.subs({symbol("a"): a, symbol("b"): b}) > 0 for condition in conditions)
        assert is_feasible == ((a < 1) == (b < 1))


def test_a_population_with_inflow_stays_below_inflow_over_the_least_death_rate():
    cells, virus = record("virus")["invariant_region"]
    assert cells == {"amount": "I + T", "at_most": "s/Min(d, delta)"}
    assert value(read(virus["at_most"].replace("Min(d, delta)", "d")), "virus") == pytest.approx(
        100 * 1000 / 3
    )


def test_a_capacity_that_immigration_breaks_is_not_called_invariant():
    found = dynsys.analyze(model("x = r*x*(1 - x/K) + m", "r=1 K=10 m=1")).to_dict()
    assert found["invariant_region"] == []


def test_quick_closed_forms_gives_the_snail_equilibria_and_passes_over_a_cubic():
    assert len(quick_closed_forms(textbook("snail").system)) == 3
    assert quick_closed_forms(model("u = r*u*(1 - u/q) - u^2/(1 + u^2)", "r=0.5 q=10").system) == [(0,)]
    assert quick_closed_forms(textbook("logistic-map").system)[1][0] == formula("(r - 1)/r")
