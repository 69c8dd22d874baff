"""The compiled linear algebra of orbits, against dense solves by NumPy and against closed forms."""

from ctypes import CFUNCTYPE, c_double, c_void_p

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dynsys
from continuation.problems.orbits.kernels.chain import Chain
from continuation.problems.orbits.kernels.floquet import monodromy
from continuation.problems.orbits.kernels.radau import DERIVATIVE, STAGES
from continuation.problems.orbits.kernels.simd import LANES, from_lanes, to_lanes
from continuation.problems.orbits.kernels.stages import stage_response
from symbolic.codegen import Field
from symbolic.codegen.vector.kernel import linearization_in_lanes

SEEDS = st.integers(0, 2**32 - 1)


def field_with(pattern):
    names = [f"x{i}" for i in range(len(pattern))]
    equations = {x: " + ".join(["1", *np.array(names)[row]]) for x, row in zip(names, pattern, strict=True)}
    return Field(dynsys.load({"equations": equations}).system)


def response_of(links):
    """Of a chain of one-stage links, given as [link, state, column]."""
    count, size, width = links.shape
    packed = to_lanes(links.transpose(0, 2, 1).reshape(count, 1, -1).copy())
    return packed.reshape(-1, width, size, 1, LANES)


def assert_stages_solve_the_equations(field, mesh, entries, term):
    size, (rows, columns) = len(field.log), field.pattern
    response = stage_response(field, mesh, to_lanes(entries), to_lanes(term)[:, None].copy())
    for i, width in enumerate(np.diff(mesh)):
        jacobians = np.zeros((STAGES, size, size))
        jacobians[:, rows, columns] = entries[i]
        for weights in np.eye(size + 1):
            stages = np.tensordot(weights, response[i // LANES, ..., i % LANES], 1).T
            slopes = DERIVATIVE[1:] @ np.vstack([weights[:size], stages]) / width
            rates = np.einsum("jrc,jc->jr", jacobians, stages) + weights[size] * term[i]
            assert np.abs(slopes - rates).max() < 1e-9 * (1 + np.abs(rates).max())


@settings(max_examples=15)
@given(SEEDS, st.integers(1, 6), st.integers(1, 19))
def test_stages_solve_the_collocation_equations_for_any_pattern(seed, size, count):
    rng = np.random.default_rng(seed)
    field = field_with((rng.random((size, size)) < 0.4) | np.eye(size, k=1, dtype=bool) | (size == 1))
    mesh = np.append(0, np.cumsum(rng.uniform(0.2, 1, count)))
    entries = rng.normal(size=(count, STAGES, len(field.pattern[0])))
    assert_stages_solve_the_equations(field, mesh, entries, rng.normal(size=(count, STAGES, size)))


def test_an_interval_whose_first_pivot_vanishes_is_solved_with_pivoting():
    entries = np.ones((11, STAGES, 1))
    entries[9, 0] = DERIVATIVE[1, 1]
    assert_stages_solve_the_equations(field_with([[True]]), np.arange(12.0), entries, np.ones_like(entries))


@settings(max_examples=15)
@given(SEEDS, st.integers(1, 10), st.integers(1, 19))
def test_a_closed_chain_is_expanded_to_points_that_satisfy_every_link(seed, size, count):
    links = np.random.default_rng(seed).normal(size=(count, size, size + 1))
    chain = Chain(response_of(links), count)
    relation = chain.periodic()
    start = np.append(np.linalg.solve(relation[:, :-1], -relation[:, -1]), 1)
    ends = chain.expand(start[None])[0].reshape(count, size)
    images = np.einsum("irc,ic->ir", links[..., :-1], np.roll(ends, 1, axis=0)) + links[..., -1]
    assert images == pytest.approx(ends, abs=1e-9 * np.abs(ends).max())


@pytest.mark.parametrize("exponents", [(0.1, 0, -0.2), (40, 0.1, -30), (90, 20, 0, -0.3, *[-5] * 6)], ids=str)
def test_multipliers_near_one_are_accurate_beside_huge_ones(exponents):
    size, count = len(exponents), 45
    frames = np.linalg.qr(np.random.default_rng(0).normal(size=(count, size, size)))[0]
    links = frames * np.exp(np.array(exponents) / count) @ np.roll(frames, 1, axis=0).transpose(0, 2, 1)
    response, values = response_of(links), np.zeros((count, 1, size))
    matrix = monodromy(response, response, values, np.zeros(size, bool), np.ones(size), False)
    found = np.sort(np.log(np.abs(np.linalg.eigvals(matrix))))[::-1]
    kept = np.array(exponents) > -1
    assert found[kept] == pytest.approx(np.array(exponents)[kept], abs=1e-11)


def test_a_field_in_lanes_gives_the_closed_form_derivatives():
    equations = {"x": "a*exp(x)*sin(t) + y^a", "y": "atan(x)*log(y)"}
    field = Field(dynsys.load({"equations": equations, "parameters": {"a": 1.7}}).system)
    (x, y, t), a = np.random.default_rng(0).uniform(0.5, 3, (3, LANES)), 1.7
    call = CFUNCTYPE(None, c_double, c_void_p, c_void_p, c_void_p)(
        linearization_in_lanes(field.program, ("a",), LANES)
    )
    inputs, parameters, out = np.array([x, y, t]), np.array([a]), np.empty((10, LANES))
    call(0.0, inputs.ctypes.data, parameters.ctypes.data, out.ctypes.data)
    forced = np.exp(x) * np.sin(t)
    rates = [a * forced + y**a, np.arctan(x) * np.log(y)]
    jacobian = [a * forced, a * y ** (a - 1), np.log(y) / (1 + x**2), np.arctan(x) / y]
    others = [forced + y**a * np.log(y), 0 * x, a * np.exp(x) * np.cos(t), 0 * x]
    assert out == pytest.approx(np.array(rates + jacobian + others), rel=1e-12, abs=1e-12)


@given(st.integers(1, 20))
def test_values_come_back_from_lanes_as_they_were(count):
    values = np.arange(count * STAGES * 3.0).reshape(count, STAGES, 3)
    assert np.array_equal(from_lanes(to_lanes(values), count), values)
