"""Diagrams are written out by hand from normal forms, so that these tests are of the drawing alone."""

from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure

import dynsys
from continuation.results import Branch, Branches, Landmark, Point, Points
from continuation.space.box import Axis
from dynsys.verbs.diagrams import Diagram
from symbolic.errors import InputError

MODEL = dynsys.Model.from_dict(
    {"parameters": {"p": 0.5, "q": 0.5}, "equations": {"x": "p + q - x"}, "initial": {"x": 1}}
)
P, Q = Axis("p", -1, 1), Axis("q", 0, 2)


def branch(p, x, stable=True, kind="equilibrium", end="boundary", **more):
    flags = np.broadcast_to(stable, p.shape)
    parameters = {"p": p} | ({"q": more.pop("q")} if "q" in more else {})
    return Branch(kind, parameters, {"x": x}, flags, np.ones(len(p), bool), "boundary", end, **more)


def diagram(*branches, points=(), axes=(P,), gaps=(), landmarks=()):
    return Diagram(MODEL, axes, Points(points), Branches(branches), landmarks, gaps, (), {})


def fold():
    x = np.linspace(-1, 1, 41)
    return diagram(branch(x**2, x, x > 1e-9), points=[Point("LP", {"p": 0}, {"x": 0}, "LP1")])


def hopf():
    p = np.linspace(0, 1, 21)
    radius = {"minimum": {"x": -np.sqrt(p)}, "maximum": {"x": np.sqrt(p)}}
    cycle = branch(p, 0 * p, p > 0, "cycle", multiple=1, period=2 + p, **radius)
    return diagram(branch(p, 0 * p, False), cycle, points=[Point("H", {"p": 0}, {"x": 0}, "H1", period=2)])


def plane():
    p = np.linspace(-1, 1, 21)
    curves = [
        branch(
            p, p, kind="PD", q=k / 2 + 0 * p, multiple=k, label=f"PD{k}", subcritical=(p > 0.01) & (k == 1)
        )
        for k in (1, 2)
    ]
    return diagram(*curves, axes=(P, Q), landmarks=(Landmark("T2", {"p": -1, "q": 1}),))


def drawn(found, *arguments, **options):
    ax = found.plot(*arguments, ax=Figure(layout="constrained").subplots(), **options)
    ax.figure.draw_without_rendering()
    return ax


def lines(ax, style):
    return [line for line in ax.lines if line.get_linestyle() == style]


def words(ax):
    legend = ax.get_legend()
    texts = [*ax.texts, *legend.get_texts(), legend.get_title()]
    return " ".join(text.get_text() for text in texts if text.get_visible())


def test_solid_and_dashed_parts_meet_at_the_fold():
    ax = drawn(fold())
    (solid,), (dashed,) = lines(ax, "-"), lines(ax, "--")
    assert solid.get_ydata()[[0, -1]] == pytest.approx([0, 1])
    assert dashed.get_ydata()[[0, -1]] == pytest.approx([-1, 0])
    assert "LP1" in words(ax) and "Incomplete" not in words(ax)


def test_cycles_are_drawn_as_their_least_and_greatest_values():
    assert sorted(line.get_ydata()[-1] for line in lines(drawn(hopf()), "-")) == [-1, 1]


def test_the_period_is_drawn_for_cycles_alone():
    ax = drawn(hopf(), "period")
    (line,) = lines(ax, "-")
    assert list(line.get_ydata()[[0, -1]]) == [2, 3]
    assert not lines(ax, "--") and ax.get_ylabel() == "Period"


def test_a_branch_that_runs_off_to_infinity_does_not_flatten_the_rest():
    p = np.geomspace(1, 1e-9, 200)
    low, high = drawn(diagram(branch(p, 1 / p, end="unbounded at p = 0"), branch(p, -p))).get_ylim()
    assert low < -1 and 2 < high < 30


def test_values_that_span_many_decades_get_a_log_scale():
    p = np.linspace(-1, 1, 50)
    assert drawn(diagram(branch(p, 10 ** (4 * p)))).get_yscale() == "log"
    assert drawn(diagram(branch(p, 2 + p))).get_yscale() == "linear"


def test_a_failed_branch_is_marked_where_it_stopped():
    p = np.linspace(-1, 0.25, 6)
    ax = drawn(diagram(branch(p, 2 * p, end="failed at p = 0.25: no convergence")))
    (cross,) = (line for line in ax.lines if line.get_marker() == "X")
    assert cross.get_xydata().tolist() == [[0.25, 0.5]]
    assert "Incomplete" in words(ax)


@pytest.mark.parametrize("found", [fold(), plane(), diagram(axes=(P, Q))])
def test_a_gap_in_the_search_is_said_in_the_figure(found):
    assert "Incomplete" in words(drawn(replace(found, gaps=("A curve could not be started.",))))


def test_the_legend_leaves_the_axes_when_every_corner_holds_a_line():
    p = np.linspace(-1, 1, 5)
    ax = drawn(diagram(*(branch(p, level + 0 * p) for level in range(30))))
    assert not ax.get_legend().get_window_extent().overlaps(ax.bbox)


def test_periods_differ_in_colour_and_subcritical_parts_are_dashed():
    ax = drawn(plane())
    (dashed,) = lines(ax, "--")
    assert dashed.get_xdata()[[0, -1]] == pytest.approx([0, 1])
    assert len({line.get_color() for line in lines(ax, "-")}) == 2
    assert all(word in words(ax) for word in ("PD1", "PD2", "T2", "subcritical"))


def test_a_sweep_goes_underneath_whatever_the_order_of_its_parameters():
    model = dynsys.Model.from_dict(MODEL.to_dict() | {"equations": {"x": "p - (1 + q)*x"}})
    sweep = dynsys.sweep(model, vary={"q": (0, 2, 3), "p": (-1, 1, 4)})
    ax = drawn(plane(), over=sweep)
    assert np.asarray(ax.collections[0].get_array()) == pytest.approx(-np.tile([[1.0], [2], [3]], 4))
    assert (ax.get_xlim(), ax.get_ylim()) == ((-1, 1), (0, 2))
    with pytest.raises(InputError, match="Sweep the same parameters"):
        drawn(fold(), over=sweep)


def test_an_orbit_diagram_goes_under_branches_only_if_it_is_of_the_same_model():
    dots = drawn(fold(), over=dynsys.sweep(MODEL, vary={"p": (-1, 1, 5)})).lines[0].get_xydata()
    p, x = dots[np.isfinite(dots[:, 1])].T
    assert set(p) == {-1, -0.5, 0, 0.5, 1} and x == pytest.approx(p + 0.5, abs=1e-6)
    with pytest.raises(InputError, match="q is 1 in the sweep"):
        drawn(fold(), over=dynsys.sweep(MODEL.with_values(q=1), vary={"p": (-1, 1, 2)}))


@pytest.mark.parametrize(
    ("found", "y", "message"),
    [(fold(), "z", "not a state"), (fold(), "period", "no cycles"), (plane(), "x", "Leave y out")],
)
def test_a_quantity_that_cannot_be_drawn_is_refused(found, y, message):
    with pytest.raises(InputError, match=message):
        drawn(found, y)
