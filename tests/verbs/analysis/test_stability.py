import numpy as np
import pytest
import sympy
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import dynsys
from symbolic import algebra
from symbolic.analysis.groundwork.hurwitz import oscillation_boundary, stability_conditions
from tests.verbs.analysis.textbook import formula, model, read, record, same, value

ROOTS = st.lists(st.tuples(st.integers(-14, 8), st.integers(0, 9)), min_size=1, max_size=4)


def polynomial(roots):
    """Coefficients with the roots a/10, or (a ± ib)/10."""
    s, tenth = sympy.Symbol("s"), sympy.Rational(1, 10)
    factors = ((s - a * tenth) ** 2 + (b * tenth) ** 2 if b else s - a * tenth for a, b in roots)
    return sympy.Poly(sympy.Mul(*factors), s).all_coeffs()


@settings(max_examples=40)
@given(ROOTS)
def test_the_conditions_hold_exactly_when_all_roots_are_stable(roots):
    flow, discrete = ([c.doit() for c in stability_conditions(polynomial(roots), k)] for k in ("ode", "map"))
    assert all(c > 0 for c in flow) == all(a < 0 for a, _ in roots)
    assert all(c > 0 for c in discrete) == all(a * a + b * b < 100 for a, b in roots)


@settings(max_examples=25)
@given(ROOTS, st.integers(1, 9))
def test_the_hopf_condition_gives_the_frequency_in_any_dimension(others, frequency):
    assume(all(a < 0 for a, _ in others))
    boundary = oscillation_boundary(polynomial([(0, frequency), *others[:3]]), "ode")
    assert boundary.vanishing.doit() == 0
    assert all(quantity.doit() > 0 for quantity in boundary.positive)
    assert boundary.frequency_squared.doit() == sympy.Rational(frequency, 10) ** 2


def test_the_characteristic_polynomial_agrees_with_sympy():
    a, b = sympy.symbols("a b")
    matrix = sympy.Matrix([[a, 1 / b, 2, 0], [b, -a, 0, 1], [1, a * b, 3, b], [0, 1, a / (a + b), -1]])
    assert all(map(same, algebra.characteristic_coefficients(matrix), matrix.charpoly().all_coeffs()))


def test_the_lorenz_hopf_point_is_known_in_closed_form():
    positive, negative = record("lorenz")["equilibria"][1:]
    assert same(read(positive["state"]["x"]), formula("sqrt(beta*(rho - 1))"))
    assert same(read(negative["state"]["y"]), formula("-sqrt(beta*(rho - 1))"))
    (hopf,) = positive["hopf"]
    assert same(read(hopf["critical"]["rho"]), formula("sigma*(sigma + beta + 3)/(sigma - beta - 1)"))
    assert value(read(hopf["l1"]), "lorenz") > 0
    assert [condition["type"] for condition in record("lorenz")["bifurcation_conditions"]] == ["pitchfork"]


@pytest.mark.parametrize("name", ["lorenz", "brusselator", "rosenzweig-macarthur"])
def test_closed_forms_at_a_hopf_point_agree_with_the_numbers(name):
    (hopf,) = record(name)["equilibria"][-1]["hopf"]
    ((parameter, critical),) = hopf["critical"].items()
    (point,) = (
        p for p in record(name)["critical_values"] if p["type"] == "H" and parameter in p["parameters"]
    )
    assert point["parameters"][parameter] == pytest.approx(value(read(critical), name), rel=1e-12)
    assert point["l1"] == pytest.approx(value(read(hopf["l1"]), name), rel=1e-9)
    assert point["speed"] == pytest.approx(value(read(hopf["speed"]), name), rel=1e-6)


def test_l1_of_the_normal_form_is_its_coefficient():
    """With ⟨q, q⟩ = 1 the complex coordinate is (x + iy)/√2, so Re c1 = 2a."""
    normal = model("x = m*x - w*y + a*x*(x^2 + y^2); y = w*x + m*y + a*y*(x^2 + y^2)", "m=0 w=3 a=-0.7")
    (origin,) = dynsys.analyze(normal).to_dict()["numeric_equilibria"]
    assert origin["bifurcation"] == "H"
    assert (origin["period"], origin["l1"]) == pytest.approx((2 * np.pi / 3, 2 * -0.7 / 3))


def test_the_co_oxidation_model_has_the_points_that_matcont_prints():
    """Bykov's model. The values are from the MatCont manual, which prints Re c1 = l1·ω."""
    free = "(1 - x - y - s)"
    bykov = model(
        f"x = 2*q1*{free}^2 - 2*q5*x^2 - q3*x*y; y = q2*{free} - q6*y - q3*x*y; s = q4*({free} - k*s)",
        "q1=2.5 q2=2.204678 q3=10 q4=0.0675 q5=1 q6=0.1 k=0.4",
    )
    points = dynsys.analyze(bykov, parameter="q2", budget=60).to_dict()["critical_values"]
    assert [point["type"] for point in points] == ["H", "LP", "H", "LP"]
    printed = [1.040991, 1.042049, 1.051558, 1.0522]
    assert [point["parameters"]["q2"] for point in points] == pytest.approx(printed, rel=1e-5)
    re_c1 = [point["l1"] * 2 * np.pi / point["period"] for point in points[::2]]
    assert re_c1 == pytest.approx([4.332247, 10.70259], rel=1e-3)


def test_the_cusp_normal_form_folds_where_its_discriminant_vanishes():
    found = dynsys.analyze(model("x = m + a*x - x^3", "a=1 m=0", domain="real"), parameter="m").to_dict()
    assert same(read(found["bifurcation_conditions"][0]["zero"]), formula("4*a^3 - 27*m^2"))
    assert [point["parameters"]["m"] for point in found["critical_values"]] == pytest.approx(
        [-2 / 27**0.5, 2 / 27**0.5]
    )


def test_a_neutral_saddle_is_not_a_hopf_point():
    found = dynsys.analyze(model("x = y; y = x + a*y", "a=0.5")).to_dict()
    assert found["critical_values"] == []
    assert found["equilibria"][0]["hopf"] == []


def test_a_centre_that_no_parameter_destroys_is_not_a_hopf_point():
    found = dynsys.analyze(model("x = a*x - b*x*y; y = c*x*y - d*y", "a=1 b=0.5 c=0.2 d=0.6")).to_dict()
    centre = found["numeric_equilibria"][-1]
    assert (centre["stability"], centre["bifurcation"]) == ("critical", None)
    assert found["equilibria"][-1]["stability"] == "critical"


def test_the_stiff_network_with_conservation_laws_is_at_a_hopf_point():
    network = model(
        "X1 = k1*X2 - k2*X1 - k8*X1*X5 - k9*X1*X6; X2 = -k1*X2 + k2*X1 + k8*X1*X5 + k9*X1*X6;"
        "X3 = -k3*X3 + k6*X4 + k8*X1*X5; X4 = k4*X5 - k5*X4 - k6*X4 + k9*X1*X6;"
        "X5 = k3*X3 - k4*X5 + k7*X6 - k8*X1*X5; X6 = k5*X4 - k7*X6 - k9*X1*X6",
        "k1=2.8384448207706775e-9 k2=2.276606366932523e-10 k3=1.0000091094346868 k4=29473.54319518398 "
        "k5=0.01816749288551057 k6=0.002345143593835089 k7=2.499174147678733e-5 k8=1.6010576150026472e9 "
        "k9=0.0005160737862267585",
        "X1=1.6563516576558746 X2=3.5232975392793924e8 X3=1.0 X4=0.0038843824790898043 "
        "X5=3.7708607296986027e-10 X6=0.08021161610521155",
    )
    found = dynsys.analyze(network, parameter="k7", budget=60)
    assert [law["expression"] for law in found.to_dict()["conservation_laws"]] == [
        "X1 + X2",
        "X3 + X4 + X5 + X6",
    ]
    (point,) = (point for point in found.to_dict()["numeric_equilibria"] if point["feasible"])
    expected = [0.003229877j, -0.003229877j, -0.02145165, -2.651944e9]
    assert [complex(*pair) for pair in point["eigenvalues"]] == pytest.approx(expected, rel=1e-6)
    assert point["bifurcation"] == "H"
    assert "at a Hopf point" in found.summary()


def test_the_endemic_seir_equilibrium_is_proved_stable():
    assert [entry["stability"] for entry in record("seir")["equilibria"]] == ["conditional", "stable"]


def test_the_disease_free_state_is_stable_exactly_where_R0_is_below_one():
    free = record("staged")["equilibria"][0]
    (condition,) = map(read, free["stable_if"])
    for b1 in (0.1, 1.3, 9):
        changed = {"b1": b1, "b2": 0.01, "b3": 0.5}
        assert (value(condition, "staged", **changed) > 0) == (
            value(read(record("staged")["R0"]), "staged", **changed) < 1
        )
    assert free["hopf"] == []


def test_the_logistic_map_branches_at_one_and_doubles_at_three():
    points = [
        (point["type"], point["parameters"]["r"]) for point in record("logistic-map")["critical_values"]
    ]
    assert [point for point in points if point[1] > 0] == [("BP", 1), ("PD", 3)]


def test_the_delayed_logistic_map_turns_by_a_sixth_at_two():
    points = dynsys.analyze(model("x = r*x*(1 - y); y = x", "r=1.9", kind="map")).to_dict()["critical_values"]
    (point,) = (point for point in points if point["type"] == "NS")
    assert (point["parameters"]["r"], point["period"]) == pytest.approx((2, 6))
