"""Portraits of models whose skeletons are known in closed form."""

import numpy as np
import pytest
from typer.testing import CliRunner

import dynsys
from dynsys.cli import app

# r' = r (p + r^2 - r^4) at p = -3/16 has cycles at r^2 = 1/4 and 3/4, and all turn at unit speed.
GROWTH = "(p + (x^2 + y^2) - (x^2 + y^2)^2)"
RINGS = {"parameters": {"p": "-3/16"}, "equations": {"x": f"x*{GROWTH} - y", "y": f"y*{GROWTH} + x"}}
# By symmetry the diagonal parts the basins.
RIVALS = {"equations": {"x": "x*(1 - x - 2*y)", "y": "y*(1 - y - 2*x)"}, "initial": {"x": 0.2, "y": 0.5}}


@pytest.fixture(scope="module")
def rivals():
    return dynsys.portrait(RIVALS, starts=[{"x": 0.9, "y": 0.8}])


def test_equilibria_are_found_and_typed(rivals):
    assert [each.type for each in rivals.equilibria] == [
        "unstable node",
        "stable node",
        "saddle",
        "stable node",
    ]
    places = [list(each.state.values()) for each in rivals.equilibria]
    assert np.array(places) == pytest.approx(np.array([[0, 0], [0, 1], [1 / 3, 1 / 3], [1, 0]]))


def test_the_stable_manifold_is_the_border_between_the_basins(rivals):
    manifolds = [curve for curve in rivals.separatrices if curve.kind == "stable manifold"]
    assert len(manifolds) == 2 and all(c["x"] == pytest.approx(c["y"], rel=1e-4) for c in manifolds)
    grid = rivals.basins
    lead = grid.x[:, None] - grid.y
    assert {grid.names[k] for k in grid.fates[lead > 1e-6]} == {"to (1, 0)"}
    assert {grid.names[k] for k in grid.fates[lead < -1e-6]} == {"to (0, 1)"}
    assert (rivals.orbits[0]["x"][-1], rivals.orbits[0]["y"][-1]) == pytest.approx((1, 0), abs=1e-3)


def test_nullclines_lie_where_the_rates_vanish(rivals):
    x, y = rivals.nullclines["x"][np.isfinite(rivals.nullclines["x"][:, 0])].T
    assert x + 2 * y == pytest.approx(1, abs=1e-2) and np.ptp(x) > 0.95


def test_a_saved_portrait_opens_whole(rivals, tmp_path):
    assert {path.suffix for path in rivals.save(tmp_path)} == {".json", ".png", ".pdf"}
    again = dynsys.Portrait.load(tmp_path)
    assert again.summary() == rivals.summary() and np.array_equal(again.basins.fates, rivals.basins.fates)


@pytest.mark.parametrize("more", [{}, {"z": "x^2 - z"}], ids=["in a plane", "in a projection"])
def test_an_unstable_cycle_is_found_inside_a_stable_one(more):
    model = RINGS | {"equations": RINGS["equations"] | more}
    found = dynsys.portrait(model, "x", "y", basins=False)
    radii = {curve.kind: np.hypot(curve["x"], curve["y"]) for curve in found.cycles}
    assert radii["unstable cycle"] == pytest.approx(0.5, abs=1e-4)
    assert radii["stable cycle"] == pytest.approx(0.75**0.5, abs=1e-4)
    assert [curve.period for curve in found.cycles] == pytest.approx([2 * np.pi] * 2, rel=1e-5)


def test_a_conserved_total_leaves_a_plane_in_the_first_two_states():
    flows = {"S": "R/10 - 3*S*I", "I": "3*S*I - I", "R": "I - R/10"}
    found = dynsys.portrait({"equations": flows, "initial": {"S": 0.9, "I": 0.1, "R": 0}})
    assert [axis.name for axis in found.axes] == ["S", "I"]
    assert np.nanmax(np.abs(found.nullclines["I"][:, 0] - 1 / 3)) < 1e-3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"x": "z"}, "not a state or an observable"),
        ({"x": "x", "y": "x"}, "already across"),
        ({"box": {"x": (2, 1)}}, "reversed"),
        ({"starts": [{"x": -1}]}, "cannot be negative"),
        ({"starts": {"x": 1}}, "give a list"),
    ],
)
def test_a_bad_request_is_refused(options, message):
    with pytest.raises(dynsys.InputError, match=message):
        dynsys.portrait(RIVALS, **options)


def test_the_command_takes_a_window_and_starts():
    words = ["portrait", "rosenzweig-macarthur", "--box", "P=0:7", "--start", "N=1,P=1"]
    result = CliRunner().invoke(app, words)
    assert "P from 0 to 7" in result.output and "stable cycle" in result.output


@pytest.mark.slow
def test_a_diagram_in_two_parameters_is_saved_with_a_portrait_of_each_region(tmp_path):
    path = tmp_path / "model.toml"
    rates = {"x": "x*(1 - x - a*y)", "y": "y*(1 - y - b*x)"}
    dynsys.export(RIVALS | {"equations": rates, "parameters": {"a": 0.5, "b": 0.5}}, to="toml", path=path)
    words = ["diagram", str(path), "--vary", "a=0.2:2", "--vary", "b=0.3:0.9", "--out", str(tmp_path)]
    assert CliRunner().invoke(app, words).exit_code == 0 and (tmp_path / "portraits.pdf").exists()
    panels = dynsys.portrait_sheet(dynsys.Diagram.load(tmp_path)).axes
    assert [ax.get_title("left").splitlines()[0] for ax in panels] == ["1: y alone", "2: coexistence"]
