"""What happens between a model and its diagram: axes that are no parameters, and what is set aside."""

import json
import math
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given as for_all
from hypothesis import settings, strategies
from matplotlib import pyplot

import dynsys
from dynsys.model.axes import with_axes
from dynsys.verbs.diagrams.preparing import checked_axes, prepared_for
from symbolic.system import symbol
from symbolic.transformations.pipeline import Prepared, one_sided

BURSTER = {
    "parameters": {"i": 2, "r": 0.001},
    "equations": {"x": "y - x^3 + 3*x^2 + i - z", "y": "1 - 5*x^2 - y", "z": "r*(4*(x + 1.6) - z)"},
    "initial": {"x": -1.5, "y": -10, "z": 2},
}
TREATED = {
    "parameters": {"A": 16, "d": 0.1, "beta": 0.01, "gamma": 0.32, "r": 4},
    "equations": {"S": "A - d*S - beta*S*I", "I": "beta*S*I - (d + gamma)*I - r*I/(1 + I)"},
    "initial": {"S": 100, "I": 10},
}
HOPF = {"x": "x*(a - x^2 - y^2) - y", "y": "y*(a - x^2 - y^2) + x"}


def model(equations, parameters, start=0.5, **tables):
    initial = dict.fromkeys(equations, start) | tables.pop("initial", {})
    return dynsys.load({"equations": equations, "parameters": parameters, "initial": initial, **tables})


def prepared(given, **vary):
    return prepared_for(given, checked_axes(given, vary))


def places(diagram, kind):
    return sorted(point.parameters[diagram.axes[0].name] for point in diagram.points.of_type(kind))


@pytest.fixture(autouse=True)
def closed_figures():
    yield
    pyplot.close("all")


@pytest.fixture(scope="module")
def fast_slow():
    return dynsys.diagram(dynsys.load(BURSTER), {"z": (-12, 4)}, cycles=False)


def test_a_varied_state_is_frozen(fast_slow):
    """Equilibria lie on z = 3 - x^3 - 2 x^2, and the trace is zero at x = 1 ± sqrt(2/3)."""
    hopf = [3 - x**3 - 2 * x**2 for x in (1 + math.sqrt(2 / 3), 1 - math.sqrt(2 / 3))]
    assert places(fast_slow, "LP") == pytest.approx([49 / 27, 3], abs=1e-7)
    assert places(fast_slow, "H") == pytest.approx(hopf, abs=1e-7)
    assert "z is frozen" in fast_slow.summary()


def test_the_full_orbit_is_drawn_over_a_saved_frozen_diagram(fast_slow, tmp_path):
    run = dynsys.simulate(dynsys.load(BURSTER), until=300)
    fast_slow.save(tmp_path)
    lines = dynsys.Diagram.load(tmp_path).plot("x", over=run).lines
    assert any(np.array_equal(line.get_xydata(), np.column_stack([run["z"], run["x"]])) for line in lines)


def test_a_frozen_state_keeps_its_initial_value_unless_given_another():
    burster = dynsys.load(BURSTER)
    assert burster.with_frozen("z").parameters["z"] == 2
    both = burster.with_frozen("y", z=2.5)
    assert (both.states, both.parameters["y"], both.parameters["z"]) == (("x",), -10, 2.5)
    for states, message in ((["i"], "not a state"), (["x", "y", "z"], "Freeze fewer")):
        with pytest.raises(dynsys.InputError, match=message):
            burster.with_frozen(*states)


def test_a_backward_bifurcation_is_drawn_against_the_derived_R0():
    """On the endemic branch R0 = (1 + u I/(A - u I)) u/(d + gamma + r), with u = d + gamma + r/(1 + I)."""
    diagram = dynsys.diagram(dynsys.load(TREATED), {"R0": (0, 3)}, through="beta", cycles=False)
    infected = np.linspace(0, 20, 400_001)
    loss = 0.42 + 4 / (1 + infected)
    assert places(diagram, "BP") == pytest.approx([1])
    assert places(diagram, "LP") == pytest.approx(
        [(16 / (16 - loss * infected) * loss / 4.42).min()], rel=1e-7
    )
    assert diagram.points.of_type("BP")[0].observables["beta"] == pytest.approx(0.1 * 4.42 / 16)


def test_a_definition_is_moved_along_the_root_that_the_model_is_on():
    squared = model({"x": "b - x"}, {"b": -2}, definitions={"q": "b^2"})
    moved = with_axes(squared, {"q": (1, 9)}, None, counted=False).model
    assert moved.parameters == {"q": 4}
    assert moved.system.equations[0].subs({symbol("q"): 9, symbol("x"): 0}) == -3
    assert dynsys.Model.from_dict(moved.to_dict()).system.equations == moved.system.equations


def test_two_formulas_are_moved_through_a_parameter_each():
    given = model({"x": "a - b*x"}, {"a": 6, "b": 2}, definitions={"ratio": "a/b", "product": "a*b"})
    moved = with_axes(given, {"ratio": (1, 4), "product": (4, 16)}, ["a", "b"], counted=False).model
    at = {symbol("ratio"): 4, symbol("product"): 16, symbol("x"): 1}
    assert moved.system.equations[0].subs(at) == 8 - 2


@pytest.mark.parametrize(
    ("vary", "through", "message"),
    [
        ({"R0": (0, 3)}, None, "--through and one of: A, d, beta, gamma, r"),
        ({"R0": (0, 3)}, "gamma", "no finite gamma makes"),
        ({"R0": (0.1, 30)}, "gamma", "gamma = .* to be negative"),
        ({"R0": (0, 3), "beta": (0, 1)}, "beta", "cannot be moved by beta"),
        ({"beta": (0, 1)}, "d", "nothing to move"),
        (None, None, "as in --vary A=1.6:24"),
    ],
)
def test_an_axis_that_cannot_be_made_is_refused_with_a_remedy(vary, through, message):
    with pytest.raises(dynsys.InputError, match=message):
        dynsys.diagram(dynsys.load(TREATED), vary, through=through)


def test_the_parameters_of_a_stimulus_that_ends_are_not_suggested():
    with pytest.raises(dynsys.InputError, match=r"depend on k = 2\.$"):
        dynsys.diagram(model({"x": "amp*heaviside(off - t) - k*x"}, {"amp": 1, "off": 5, "k": 2}))


def test_a_wide_range_is_logarithmic_unless_linear_is_asked_for():
    decay = model({"x": "a - x"}, {"a": 1})
    assert dynsys.diagram(decay, {"a": (0.01, 100)}).axes[0].log
    assert not dynsys.diagram(decay, {"a": (0.01, 100, "linear")}).axes[0].log


def test_a_counter_is_set_aside_with_a_note():
    equations = {"x": "1 - (b + 1)*x + x^2*y", "y": "b*x - x^2*y", "made": "x", "summed": "made + t"}
    diagram = dynsys.diagram(model(equations, {"b": 1.5}, 1), {"b": (1, 3)}, cycles=False)
    assert places(diagram, "H") == pytest.approx([2])
    assert any("Set aside" in note and "made, summed" in note for note in diagram.notes)
    with pytest.raises(dynsys.InputError, match="never settles"):
        diagram.plot("made")


def test_a_sink_that_a_conserved_total_determines_is_no_counter():
    system = prepared(model({"a": "-k*a", "b": "k*a"}, {"k": 1}), k=(1, 2)).system
    assert {*system.state_names, *system.observables} == {"a", "b"}


@pytest.mark.parametrize(
    ("stimulus", "final"),
    [
        ("2*heaviside(t - 5)*heaviside(9 - t)", 0),
        ("if(t < 5, 1, 3)", 3),
        ("max(0, 4 - t) + min(t, 7)", 7),
        ("if(abs(t - 5) < 1, 1, 0)", 0),
        ("2 + t*exp(-t/a)", 2),
        ("4*t/(a + t)", 4),
        ("5/(1 + exp(7 - t))", 5),
        ("(1 + t^2*exp(-t))^a/(1 + (1 + t^2*exp(-t))^a)*6", 3),
    ],
)
def test_a_stimulus_is_taken_at_its_final_value(stimulus, final):
    ready = prepared(model({"x": f"{stimulus} - a*x"}, {"a": 1}), a=(1, 2))
    assert ready.system.equations == (final - symbol("a") * symbol("x"),)
    assert "final value" in ready.notes[0]


@pytest.mark.parametrize("term", ["t*sin(1/(1 + t))*x", "exp(-a*t)", "t*(x + exp(-t))"])
def test_a_term_without_one_final_value_over_the_range_is_refused(term):
    with pytest.raises(dynsys.InputError, match="not periodic"):
        prepared(model({"x": f"{term} - a*x"}, {"a": 1}), a=(0, 2))


def test_timed_events_leave_a_parameter_at_the_last_value_that_they_give():
    events = [{"when": "t > 20", "set": {"k": "k*late"}}, {"when": "t >= 10", "set": {"k": 3}}]
    ready = prepared(model({"x": "1 - k*x"}, {"k": 1, "late": 2}, events=events), late=(1, 5))
    assert ready.system.equations == (1 - 3 * symbol("late") * symbol("x"),)


def test_a_state_in_which_an_event_only_records_a_value_is_set_aside():
    events = [{"when": "t >= 3", "set": {"seen": "x"}}]
    ready = prepared(model({"x": "1 - k*x", "seen": "0"}, {"k": 1}, events=events), k=(1, 5))
    assert (ready.system.state_names, ready.system.observables) == (("x",), {})


def test_a_conserved_total_includes_the_dose_that_a_stimulus_added():
    binding = {"a": "2*heaviside(5 - t) - k*a + b", "b": "k*a - b"}
    assert prepared(model(binding, {"k": 1}), k=(1, 2)).system.parameters["total"] == pytest.approx(11)
    with pytest.raises(dynsys.InputError, match="depends on k"):
        prepared(model(binding | {"a": "k*heaviside(5 - t) - k*a + b"}, {"k": 1}), k=(1, 2))


def test_the_remedy_for_varying_a_pulse_that_ends_keeps_the_pulse():
    pulsed = model({"x": "amp*heaviside(t - 4)*heaviside(6 - t) - x"}, {"amp": 1})
    with pytest.raises(dynsys.InputError, match=r"once the stimulus is over.*--set t=5"):
        prepared(pulsed, amp=(0, 2))
    assert prepared(pulsed.with_values(t=5), amp=(0, 2)).system.equations == (symbol("amp") - symbol("x"),)


@pytest.mark.parametrize(
    "loss", ["abs(x)", "max(x, 0)", "if(x > 0, x, 0)", "x*min(1, a + 1)", "if(x == 3, 0, x)"]
)
def test_a_switch_that_never_acts_in_the_domain_is_left_out(loss):
    ready = prepared(model({"x": f"a - {loss}"}, {"a": 1}), a=(0, 2))
    assert ready.system.equations == (symbol("a") - symbol("x"),)


@pytest.mark.parametrize(("loss", "low"), [("abs(x)", -1), ("min(x, 1)", 0), ("if(x > 0, 1, 0)", 0)])
def test_a_switch_that_acts_is_kept(loss, low):
    written = model({"x": f"a - g*{loss}"}, {"a": 1, "g": 1})
    assert prepared(written, a=(low, 2)).system.equations == written.system.equations


SWITCHED = strategies.recursive(
    strategies.sampled_from(["x", "y", "a", "2", "0", "(x - 1)", "(-x)"]),
    lambda parts: strategies.builds(
        str.format,
        strategies.sampled_from(
            [
                "abs({})",
                "sign({})",
                "min({}, {})",
                "max({}, {})",
                "({} + {})",
                "({} * {})",
                "if({} > 0, {}, 0)",
            ]
        ),
        parts,
        parts,
    ),
    max_leaves=6,
)


@settings(max_examples=80, derandomize=True, deadline=None)
@for_all(SWITCHED)
def test_leaving_out_switches_changes_no_rate_in_the_domain(rate):
    system = model({"x": "1 - x", "z": rate, "y": "-1 - y"}, {"a": 1}).system
    simpler = one_sided(Prepared(system, "a diagram", {"a": (0, 2)})).system
    for x, y, a in ((0, 0, 0), (0, -2, 2), (3, 1, 0), (1, -1, 1), (3, 5, 2)):
        at = {symbol("x"): x, symbol("y"): y, symbol("a"): a}
        assert simpler.equations[1].subs(at).doit() == system.equations[1].subs(at).doit()


def test_an_angle_is_not_called_a_population():
    assert prepared(model({"x": "w - sin(x)"}, {"w": 1}), w=(0, 2)).notes == ()


def test_a_slow_ramp_is_refused_with_the_way_to_freeze_it():
    with pytest.raises(dynsys.InputError, match=r"z rises for ever.*--vary z="):
        prepared(model({"x": "z - a*x", "z": "0.01"}, {"a": 1}), a=(1, 2))


@pytest.mark.parametrize(
    ("equations", "message"),
    [
        ({"S": "-a*S*I", "I": "a*S*I - I", "R": "I"}, "I = 0 form a continuum, along which S, R can"),
        ({"x": "1 - x", "y": "a*x + y^2/(1 + y)"}, "unbounded in y"),
    ],
)
def test_the_states_that_leave_no_isolated_solution_are_named(equations, message):
    with pytest.raises(dynsys.ComputationError, match=message):
        dynsys.diagram(model(equations, {"a": 1.5}), {"a": (0.5, 2)})


def test_the_default_figure_shows_the_files_choice_or_else_something_that_moves():
    tables = {"observables": {"tsec": "t/1000", "level": "2*w"}, "ranges": {"a": [-1, 1]}}
    for choice, label in (({}, "$x$"), ({"plot": "y"}, "$y$"), ({"plot": "w"}, "$x$")):
        diagram = dynsys.diagram(model({"w": "1 - w"} | HOPF, {"a": 1}, **tables, **choice))
        assert (diagram.axes[0].low, diagram.axes[0].high) == (-1, 1)
        assert diagram.plot().get_ylabel() == label


def test_chaos_is_a_grey_band_in_a_saved_figure(tmp_path):
    """The logistic map's attractor lies between r/4 and the image of that."""
    dynsys.diagram("logistic-map", {"r": (3.88, 3.9)}, depth=0, longest=1).save(tmp_path)
    ax = dynsys.Diagram.load(tmp_path).plot()
    heights = np.concatenate([band.get_paths()[0].vertices[:, 1] for band in ax.collections])
    assert (heights.min(), heights.max()) == pytest.approx((3.9 * 0.975 * 0.025, 0.975), abs=0.005)
    assert "chaos" in [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.mark.slow
def test_one_command_gives_a_fast_slow_figure(tmp_path):
    dynsys.export(dynsys.load(BURSTER), to="toml", path=tmp_path / "burster.toml")
    options = ["--vary", "z=1:4:linear", "--y", "y", "--no-cycles", "--json", "--out"]
    command = [sys.executable, "-m", "dynsys", "diagram", tmp_path / "burster.toml", *options, tmp_path]
    run = subprocess.run(command, capture_output=True, text=True, check=True)
    folds = [point["parameters"]["z"] for point in json.loads(run.stdout)["points"] if point["type"] == "LP"]
    assert sorted(folds) == pytest.approx([49 / 27, 3])
    assert "not drawn" not in run.stderr
    assert (tmp_path / "diagram.png").exists()
