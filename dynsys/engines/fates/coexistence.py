"""Telling which orbits, at the same parameters, ended on the same attractor."""

from typing import NamedTuple

import numpy as np

from dynsys.engines.fates.outcome import Kind, Outcome
from dynsys.engines.integration.ensemble.orbits import Flags, Integers
from symbolic.system import Array

# The parts of a state's range by which two orbits on one attractor may differ.
_SAME_IF_REGULAR, _SAME_IF_TORUS, _SAME_IF_CHAOTIC = 2e-3, 0.03, 0.12
_MOST_TOLD_APART = 256


class Fates(NamedTuple):
    """Each cell's distinct fates, commonest first. Unbounded, undecided and failed are one fate each."""

    label: Integers
    """By cell and start: its fate, or -1 if there were more fates than places for them."""
    example: Integers
    """By cell and fate: a start that has it, or -1."""
    fraction: Array
    attractors: Integers
    """By cell: how many attractors were told apart, those without a place included."""


def distinct_fates(
    outcome: Outcome, sizes: Array, places: int, *, counted: int | None = None, keep_last: bool = False
) -> Fates:
    """Group outcomes that are by cell and start. `sizes` are as `Runs.sizes` gives them.

    Orbits are compared by what does not depend on phase: kind, period, exponent, and each state's mean and
    range. Basins are shares of the first `counted` starts. With `keep_last`, the last start's fate has a
    place however small its basin.
    """
    cells, starts = outcome.kind.shape
    counted, most = counted or starts, max(min(starts, _MOST_TOLD_APART), places)
    label, example, counts = (
        np.full((cells, starts), -1),
        np.full((cells, most), -1),
        np.zeros((cells, most), int),
    )
    # Out of order if they are many, or a continuum in the first rows of a grid could hide a large basin.
    turn = np.arange(starts) * (0.6180339887498949 if starts > most else 1 / starts) % 1
    turn[-1] -= keep_last and starts > most
    for fate in range(most):
        if not len(rows := np.flatnonzero((label < 0).any(axis=1))):
            break
        is_left = label[rows] < 0
        leader = np.where(is_left, turn, np.inf).argmin(axis=1)
        same = is_left & _alike(
            outcome.take(rows), outcome.take((rows[:, None], leader[:, None])), sizes[rows]
        )
        same[np.arange(len(rows)), leader] = True
        label[rows] = np.where(same, fate, label[rows])
        example[rows, fate], counts[rows, fate] = same.argmax(axis=1), same[:, :counted].sum(axis=1)
    is_attractor = (example >= 0) & (np.take_along_axis(outcome.kind, example, 1) < Kind.UNBOUNDED)
    order = np.lexsort((np.where(example < 0, starts, example), -counts), axis=1)[:, :places]
    if keep_last:
        is_cut = (order != label[:, -1:]).all(axis=1)
        order[is_cut, -1] = label[is_cut, -1]
    # The last column is for the label -1.
    place_of = np.full((cells, most + 1), -1)
    np.put_along_axis(place_of, order, np.arange(places), 1)
    example, counts = (np.take_along_axis(array, order, 1) for array in (example, counts))
    return Fates(np.take_along_axis(place_of, label, 1), example, counts / counted, is_attractor.sum(axis=1))


def _alike(each: Outcome, leader: Outcome, sizes: Array) -> Flags:
    # An angle that goes round has no mean.
    mean = np.nan_to_num(np.abs(each.mean - leader.mean))
    extremes = np.nan_to_num(
        np.maximum(np.abs(each.lowest - leader.lowest), np.abs(each.highest - leader.highest))
    )
    swing = np.nan_to_num(np.fmax(each.highest - each.lowest, leader.highest - leader.lowest))
    noise = 1e-5 * np.nan_to_num(np.abs(leader.mean)) + 1e-8 * sizes[:, None]
    regular = (np.maximum(mean, extremes) <= _SAME_IF_REGULAR * swing + noise).all(axis=2)
    regular &= ~(np.abs(each.period - leader.period) > _SAME_IF_REGULAR * leader.period)
    slack = 10 * (each.lyapunov_error + leader.lyapunov_error) + 0.1 * np.abs(leader.lyapunov)
    regular &= (each.kind == Kind.EQUILIBRIUM) | ~(np.abs(each.lyapunov - leader.lyapunov) > slack)
    part = np.where(each.kind == Kind.CHAOTIC, _SAME_IF_CHAOTIC, _SAME_IF_TORUS)[..., None]
    # The extremes of a chaotic orbit are rare events, so they are held to much less than its mean.
    irregular = (np.maximum(mean, extremes / 6) <= part * swing + noise).all(axis=2)
    is_alike = np.select([each.kind <= Kind.PERIODIC, each.kind <= Kind.CHAOTIC], [regular, irregular], True)
    return (each.kind == leader.kind) & is_alike
