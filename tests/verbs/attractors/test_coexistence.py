import numpy as np
import pytest

import dynsys


def harmonic_balance(omega, force=0.3):
    """The amplitudes a with a^2 ((1 - omega^2 + 3 a^2 / 4)^2 + (omega / 10)^2) = force^2."""
    detuning = 1 - omega**2
    roots = np.roots([9 / 16, 1.5 * detuning, detuning**2 + omega**2 / 100, -(force**2)])
    return np.sqrt(np.sort(roots[np.isreal(roots)].real))


def test_both_duffing_attractors_are_found_with_no_box_given(duffing):
    found = dynsys.attractor(duffing, starts=32)
    small, _, large = harmonic_balance(1.4)
    assert sorted(each.maximum["x"] for each in found.coexisting) == pytest.approx([small, large], rel=0.03)
    assert sum(each.basin_fraction for each in found.coexisting) == pytest.approx(1)
    for each in found.coexisting:
        assert dynsys.attractor(each.model).maximum["x"] == pytest.approx(each.maximum["x"])


def test_basins_of_a_cubic_meet_at_its_middle_root(model, tmp_path):
    bistable = model({"x": "-(x + 1)*(x - 0.5)*(x - 1)", "y": "-y"}, [0, 1])
    found = dynsys.attractor(bistable, box={"x": (-1.95, 1.95, 40), "y": (-1, 1, 3)})
    assert [each.mean["x"] for each in found.coexisting] == pytest.approx([-1, 1])
    assert [each.basin_fraction for each in found.coexisting] == pytest.approx([25 / 40, 15 / 40])
    np.testing.assert_array_equal(found.basins.attractor, found.basins.starts[:, 0] > 0.5)
    assert "basins.png" in {path.name for path in found.save(tmp_path)}
    assert dynsys.Attractor.load(tmp_path).to_dict() == found.to_dict()


def test_phases_of_one_cycle_and_orbits_of_one_strange_attractor_are_not_told_apart():
    three_cycle = dynsys.attractor(
        dynsys.load("logistic-map").with_values(r=3.83), starts=20, box={"x": (0, 1)}
    )
    assert [each.period for each in three_cycle.coexisting] == [3]
    assert [each.kind for each in dynsys.attractor("lorenz", starts=16, effort=0.5).coexisting] == ["chaotic"]


def test_lorenz_at_24_4_has_two_equilibria_beside_its_strange_attractor():
    near = [{"x": sign * 7.9, "y": sign * 7.9, "z": 23.3} for sign in (1, -1)]
    found = dynsys.attractor(dynsys.load("lorenz").with_values(rho=24.4), starts=[*near, {"x": 1}])
    assert sorted(each.kind for each in found.coexisting) == ["chaotic", "equilibrium", "equilibrium"]


def test_duffing_hysteresis_spans_the_range_with_three_harmonic_solutions(duffing):
    swept = dynsys.sweep(duffing, vary={"omega": (1.2, 2.0, 41)}, hysteresis=True)
    omega, (up, down) = swept.axes["omega"], swept.dataset["branch_maximum"].values[:, :, 0].T
    is_bistable = np.array([len(harmonic_balance(value)) == 3 for value in omega])
    assert np.count_nonzero((up > 1.5 * down) != is_bistable) <= 2
    np.testing.assert_array_equal(swept.dataset["attractors"].values == 2, up > 1.5 * down)
    assert len(swept.plot().lines) == 2


def test_a_sweep_from_several_starts_counts_the_attractors_of_a_cusp(model):
    cusp = model({"x": "a + x - x^3"}, [0], a=0)
    swept = dynsys.sweep(cusp, vary={"a": (-1, 1, 21)}, starts=[{"x": -2}, {"x": -3}, {"x": 2}])
    is_bistable = np.abs(swept.axes["a"]) < 2 / 27**0.5
    np.testing.assert_array_equal(swept.dataset["attractors"].values, 1 + is_bistable)
    assert swept.dataset["basin_fraction"].values[10] == pytest.approx([2 / 3, 1 / 3, 0])


def test_a_population_that_died_out_on_the_way_up_returns_on_the_way_down(model):
    swept = dynsys.sweep(
        model({"x": "x*(1 - x - d)"}, [0.5], d=0), vary={"d": (0.25, 1.75, 4)}, hysteresis=True
    )
    assert swept.dataset["branch_mean"].values[:, 1, 0] == pytest.approx([0.75, 0.25, 0, 0])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"starts": 0}, "between 1"),
        ({"starts": [{"q": 1}]}, "not a state"),
        ({"starts": [{"x": float("nan")}]}, "not a finite"),
        ({"box": {"x": (1, -1)}}, "reversed"),
        ({"box": {"x": (0, 1, 5), "y": (0, 1)}}, "every range has a count"),
        ({"effort": 0}, "effort"),
        ({"observe": "z"}, "not a state or an observable"),
    ],
)
def test_bad_options_are_refused(duffing, options, message):
    with pytest.raises(dynsys.InputError, match=message):
        dynsys.attractor(duffing, **options)
