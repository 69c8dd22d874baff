from dataclasses import replace

import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

from symbolic.system import Event, System, symbol
from symbolic.transformations.conservation import conservation_laws, reduce
from tests.verbs.analysis.textbook import formula, model, same, textbook


def test_a_system_without_laws_comes_back_as_the_same_object():
    system = textbook("seir").system
    assert reduce(system, [1, 1, 1, 1]) is system


def test_the_largest_state_becomes_an_observable_and_the_total_a_parameter():
    reduced = reduce(textbook("closed sirs").system, [5, 90, 5])
    assert reduced.state_names == ("S", "R")
    assert reduced.observables == {"I": formula("total - S - R")}
    assert reduced.parameters["total"] == 100


def test_a_total_does_not_take_a_name_that_is_in_use():
    assert reduce(model("x = -total*x; y = total*x", "total=2").system, [1, 3]).parameters == {
        "total": 2,
        "total1": 4,
    }


def test_weights_may_be_volumes():
    exchange = model("a = k*(b - a)/u; b = k*(a - b)/v", "k=1 u=2 v=5").system
    (law,) = conservation_laws(exchange, [2, 1])
    assert same(law.expression, formula("a + b*v/u"))


def test_a_map_conserves_what_its_step_does_not_change():
    (law,) = conservation_laws(
        model("x = (1 - p)*x + q*y; y = p*x + (1 - q)*y", "p=0.1 q=0.2", kind="map").system, [1, 1]
    )
    assert law.expression == formula("x + y")


def test_an_event_that_adds_to_a_total_breaks_its_law():
    system = model("x = -k*x; y = k*x", "k=1").system
    x, y = system.states
    moving, adding = (Event("dose", system.time > 1, jumps) for jumps in ({x: x + y, y: 0 * y}, {x: x + 1}))
    assert len(conservation_laws(replace(system, events=(moving,)), [1, 0])) == 1
    assert conservation_laws(replace(system, events=(adding,)), [1, 0]) == []


@settings(max_examples=25)
@given(st.lists(st.lists(st.integers(-2, 2), min_size=5, max_size=5), min_size=1, max_size=5))
def test_the_laws_of_a_network_span_the_left_null_space_of_its_stoichiometry(reactions):
    states = [symbol(f"x{i}") for i in range(5)]
    fluxes = sympy.Matrix([symbol(f"k{j}") * states[j] * states[j - 1] for j in range(len(reactions))])
    stoichiometry = sympy.Matrix(reactions).T
    system = System(tuple(states), tuple(stoichiometry * fluxes), {f"k{j}": 1.0 for j in range(5)}, {})
    laws = conservation_laws(system, range(5))
    assert len(laws) == (5 - stoichiometry.rank() if any(stoichiometry) else 0)
    for law in laws:
        assert not any(sympy.Matrix([law.expression]).jacobian(states) * stoichiometry)
        assert [other.expression.has(law.eliminated) for other in laws].count(True) == 1


def test_a_ring_of_a_thousand_states_has_one_law():
    states, rate = tuple(symbol(f"x{i}") for i in range(1000)), symbol("k")
    ring = System(states, tuple(rate * states[i - 1] - rate * states[i] for i in range(1000)), {"k": 1.0}, {})
    reduced = reduce(ring, range(1000))
    assert (len(reduced.states), reduced.parameters["total"]) == (999, pytest.approx(499_500))
