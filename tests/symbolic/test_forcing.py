import pytest

import dynsys
from symbolic.errors import InputError
from symbolic.forcing import forcing_period, is_autonomous, require_smooth, without_forcing
from symbolic.system import symbol

x = symbol("x")


def system(equation, events=(), kind="ode", **parameters):
    tables = {"equations": {"x": equation}, "parameters": parameters, "events": list(events), "kind": kind}
    return dynsys.load(tables).system


@pytest.mark.parametrize(
    ("equation", "period"),
    [
        ("sin(2*pi*t/365 + 1)", 365),
        ("cos(-2*pi*t)", 1),
        ("sin(2*pi*t/2) + cos(2*pi*t/3)", 6),
        ("sin(2*pi*t) + sin(4*pi*t)", 1),
        ("sin(pi*t)^2", 1),
        ("abs(sin(pi*t))", 1),
        ("exp(cos(2*pi*t))*x", 1),
        ("heaviside(3 - mod(t, 10))", 10),
        ("t - 7*floor(t/7)", 7),
    ],
)
def test_the_period_is_read_from_the_equations(equation, period):
    assert forcing_period(system(equation)) == period


def test_the_period_stays_a_formula_in_the_parameters():
    assert forcing_period(system("sin(2*pi*t/T)", T=3), varied=["T"]) == symbol("T")


def test_a_map_repeats_after_a_whole_number_of_steps():
    assert forcing_period(system("x*cos(2*pi*t/2.5)", kind="map")) == 5


@pytest.mark.parametrize(
    "term", ["t", "exp(-t)", "sin(t^2)", "sin(x*t)", "heaviside(t - 5)", "(sin(t) + sin(pi*t))"]
)
def test_forcing_without_a_period_is_refused_with_the_way_to_turn_it_off(term):
    with pytest.raises(InputError, match="--set a=0"):
        forcing_period(system(f"-x + a*{term}", a=1))


@pytest.mark.parametrize("term", ["a*sin(t)", "(b - 2)*t", "if(t > 5, a, 0)", "if(a > 0, t, 0)", "sin(a*t)"])
def test_forcing_that_vanishes_is_no_forcing(term):
    quiet = system(f"-x + {term}", a=0, b=2)
    assert is_autonomous(quiet)
    assert without_forcing(quiet).equations == (-x,)
    assert not is_autonomous(quiet, varied=["a", "b"])


def test_a_step_at_time_zero_is_always_on():
    assert without_forcing(system("a*heaviside(t - on)", a=1, on=0)).equations == (symbol("a"),)


def test_a_switch_in_the_way_is_named_with_its_amplitude():
    pulsed = system("(-x + amp*heaviside(t - on)*heaviside(off - t))/C", amp=1, on=5, off=6, C=2)
    with pytest.raises(InputError, match=r"a diagram needs smooth .* for x has .*t.*--set amp=0"):
        require_smooth(pulsed, "a diagram")
    assert require_smooth(pulsed.with_parameters({"amp": 0}), "a diagram").equations == (-x / symbol("C"),)


def test_a_switch_on_a_parameter_is_in_the_way_only_if_that_is_varied():
    switched = system("if(mode > 0, -x, x)", mode=1)
    assert require_smooth(switched, "a diagram").equations == (-x,)
    with pytest.raises(InputError, match="switch"):
        require_smooth(switched, "a diagram", varied=["mode"])


@pytest.mark.parametrize("guard", ["if(x == 0, 2, {})", "if(abs(x) > 1e-6, {}, 2 - x/2)"])
def test_a_guard_of_a_removable_singularity_is_no_switch(guard):
    rate = "x/(exp(x/k) - 1)"
    assert (
        require_smooth(system(guard.format(rate), k=2), "a diagram").equations == system(rate, k=2).equations
    )
    for other in ("1/x", "x + 5"):
        with pytest.raises(InputError, match="switch"):
            require_smooth(system(guard.format(other)), "a diagram")


def test_a_stimulus_without_an_amplitude_is_removed_by_holding_time():
    tables = {"parameters": {"k": 1}, "equations": {"x": "heaviside(t - 50) - k*x"}}
    model = dynsys.load(tables | {"events": [{"when": "t > 9", "set": {"k": 2}}]})
    with pytest.raises(InputError, match="--set t=0"):
        require_smooth(model.system, "a diagram")
    held = require_smooth(model.with_values(t=60, k=3).system, "a diagram")
    assert (held.equations, held.parameters) == ((1 - symbol("k") * x,), {"k": 3})


@pytest.mark.parametrize("equation", ["if(x > 1/t, 1, 0)", "mod(x, t)", "max(x, log(t))"])
def test_time_cannot_be_held_where_a_formula_is_undefined(equation):
    with pytest.raises(InputError, match="not defined at t = 0"):
        dynsys.load({"equations": {"x": equation}}).with_values(t=0)


def test_an_event_is_in_the_way_unless_it_changes_nothing():
    treated = system("x", [{"when": "x > 2", "set": {"x": "(1 - f)*x"}}], f=0.5)
    with pytest.raises(InputError, match=r"event.*--set f=0"):
        require_smooth(treated, "a diagram")
    assert require_smooth(treated.with_parameters({"f": 0}), "a diagram").events == ()
