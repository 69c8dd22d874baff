import json
import pickle

import numpy as np
import pytest
from typer.testing import CliRunner

import dynsys
from dynsys.cli import app
from dynsys.verbs.sweeps.grid.cells import compute
from dynsys.verbs.sweeps.grid.plan import Plan

SEASONS = {"epsilon": (0, 0.2, 5), "nu0": (0.2, 0.6, 5)}


@pytest.fixture(scope="module")
def chart():
    return dynsys.sweep("snail", vary=SEASONS, threads=1, effort=0.5)


def test_logistic_exponents_are_those_of_the_fixed_point_and_the_two_cycle():
    swept = dynsys.sweep("logistic-map", vary={"r": (1.25, 3.41, 28)})
    r = swept.axes["r"]
    expected = np.where(r < 3, np.log(np.abs(2 - r)), np.log(np.abs(4 + 2 * r - r**2)) / 2)
    np.testing.assert_allclose(swept.lyapunov, expected, atol=1e-4)
    assert list(swept.kind) == ["equilibrium" if value < 3 else "periodic" for value in r]
    cycle = (r[-1] + 1 + np.array([-1, 1]) * np.sqrt((r[-1] - 3) * (r[-1] + 1))) / (2 * r[-1])
    assert np.sort(swept.dataset["samples"].values[-1, 0, :2]) == pytest.approx(cycle, rel=1e-5)


def test_the_unforced_edge_of_a_chart_is_autonomous(chart):
    # The Hopf point is at nu0 = 0.2992.
    assert list(chart.kind[0]) == ["periodic"] + 4 * ["equilibrium"]
    assert chart.kind[-1, -1] == "chaotic"
    assert 365 * chart.lyapunov[-1, -1] == pytest.approx(0.264, abs=0.1)


def test_a_cell_depends_on_no_thread_lane_or_neighbour(chart):
    assert dynsys.sweep("snail", vary=SEASONS, threads=3, effort=0.5).dataset.equals(chart.dataset)
    plan = pickle.loads(pickle.dumps(Plan.checked(dynsys.load("snail"), SEASONS, effort=0.5)))
    cells = np.array([24, 3, 17, 0, 6])
    for name, values in compute(plan, plan.values(cells)).items():
        whole = chart.dataset[name].values
        np.testing.assert_array_equal(values, whole.reshape(25, *whole.shape[2:])[cells])


def test_snail_periods_and_burdens_along_beta_are_those_of_auto():
    swept = dynsys.sweep(dynsys.load("snail").with_values(chi=8e-6), vary={"beta": (3e-5, 6e-5, 4)})
    assert swept.period[[0, 1, 3]] == pytest.approx([453.0260506, 1595.061778, 3413.764871], rel=1e-6)
    burden = swept.dataset["mean"].sel(quantity="burden").values
    assert burden[[0, 1, 3]] == pytest.approx([84.3948457, 85.0437156, 85.6905684], rel=1e-6)


def test_cells_that_fail_or_escape_spoil_no_other(model):
    swept = dynsys.sweep(model({"x": "sqrt(a) - x + (a - 1)*x^2"}, [0.5], a=1), vary={"a": (-1, 3, 5)})
    assert list(swept.kind) == ["failed", "equilibrium", "equilibrium", "unbounded", "unbounded"]
    np.testing.assert_allclose(swept.lyapunov, [np.nan, -1, -1, np.nan, np.nan], rtol=1e-6)


def test_stiff_and_mild_cells_share_a_sweep(model):
    swept = dynsys.sweep(model({"x": "k*(sin(t) - x)"}, [1], k=1), vary={"k": (1, 1e4, 5, "log")})
    k = swept.axes["k"]
    assert swept.dataset["maximum"].values[:, 0] == pytest.approx(k / np.sqrt(1 + k**2), rel=1e-4)
    assert swept.period == pytest.approx(2 * np.pi)
    assert swept.lyapunov == pytest.approx(-k, rel=1e-4)


def test_the_forcing_period_and_the_start_may_follow_a_varied_parameter(model):
    forced = model({"x": "cos(2*pi*t/period) - x", "c": "0"}, [0, "2*period"], period=1)
    swept = dynsys.sweep(forced, vary={"period": (1, 3, 3)})
    assert swept.period == pytest.approx(swept.axes["period"])
    assert swept.dataset["mean"].values[:, 1] == pytest.approx([2, 4, 6])


def test_rossler_doubles_its_peaks(model):
    # Strogatz, Nonlinear Dynamics and Chaos, section 12.3.
    rossler = model({"x": "-y - z", "y": "x + 0.2*y", "z": "0.2 + z*(x - c)"}, [1, 1, 1], c=5)
    swept = dynsys.sweep(rossler, vary={"c": (2.5, 5, 6)})
    assert list(swept.dataset["returns"].values[[0, 2, 3]]) == [1, 2, 4]
    assert swept.kind[-1] == "chaotic"


def test_prey_that_rest_at_their_carrying_capacity_peak_once_in_a_cycle(model):
    # A cycle in this plane crosses the prey's isocline once on each side of the equilibrium.
    equations = {"x": "x*(1 - x/K) - 3*x*y/(1 + x)", "y": "2*x*y/(1 + x) - y/2"}
    swept = dynsys.sweep(model(equations, [1, 1], K=1), vary={"K": (30, 150, 16)})
    assert list(swept.dataset["returns"].values) == 16 * [1]


def test_a_saved_chart_loads_as_it_was(chart, tmp_path):
    assert {"sweep.nc", "lyapunov.png"} <= {path.name for path in chart.save(tmp_path)}
    assert dynsys.Sweep.load(tmp_path).to_dict() == chart.to_dict()


def test_json_is_nested_in_the_order_of_vary(tmp_path):
    path = tmp_path / "decay.toml"
    path.write_text('parameters = {a = 1, b = 1}\nequations = {x = "1 - (a + 10*b)*x"}\ninitial = {x = 1}')
    result = CliRunner().invoke(app, ["sweep", str(path), "--vary", "b=1:2:2", "--vary", "a=1:3:3", "--json"])
    printed = json.loads(result.stdout)
    assert printed["axes"] == {"b": [1, 2], "a": [1, 2, 3]}
    np.testing.assert_allclose(printed["lyapunov"], [[-11, -12, -13], [-21, -22, -23]])


def test_the_circle_map_below_criticality_is_locked_or_quasiperiodic(model):
    circle = model({"x": "mod(x + w - 0.5/(2*pi)*sin(2*pi*x), 1)"}, [0.3], "map", w=0)
    swept = dynsys.sweep(circle, vary={"w": (0.011, 0.491, 25)})
    # The tongue of the fixed point ends at w = K / (2 pi), and a diffeomorphism of the circle has no chaos.
    np.testing.assert_array_equal(swept.kind == "equilibrium", swept.axes["w"] < 0.5 / (2 * np.pi))
    assert "chaotic" not in swept.kind and np.count_nonzero(swept.kind == "quasiperiodic") >= 18
