"""Telling which orbits, at the same parameters, ended on the same attractor."""

from typing import NamedTuple

import numpy as np

from dynsys.engines.fates.outcome import Kind, Outcome
from dynsys.engines.integration.ensemble.orbits import Flags, Integers
from symbolic.system import Array

# The parts of a state's range by which two orbits on one attractor may differ.
_SAME_IF_REGULAR, _SAME_IF_TORUS, _SAME_IF_CHAOTIC = 2e-3, 0.03, 0.12


class Fates(NamedTuple):
    """Each cell's distinct fates, commonest first. Unbounded, undecided and failed are one fate each."""

    label: Integers
    """By cell and start: its fate, or -1 if there were more fates than places for them."""
    example: Integers
    """By cell and fate: a start that has it, or -1."""
    fraction: Array


def distinct_fates(outcome: Outcome, sizes: Array, places: int) -> Fates:
    """Group outcomes that are by cell and start. `sizes` are those of the starts, by cell and state.

    Orbits are compared by what does not depend on phase: kind, period, exponent, and each state's mean and
    range.
    """
    cells, starts = outcome.kind.shape
    rows = np.arange(cells)
    label, example = np.full((cells, starts), -1), np.full((cells, places), -1)
    for place in range(places):
        is_left = label < 0
        if not is_left.any():
            break
        leader = is_left.argmax(axis=1)
        same = _alike(outcome, outcome.take((rows[:, None], leader[:, None])), sizes)
        same[rows, leader] = True
        label[same & is_left] = place
        example[:, place] = np.where(is_left.any(axis=1), leader, -1)
    counts = (label[:, :, None] == np.arange(places)).sum(axis=1)
    order = np.argsort(-counts, axis=1, kind="stable")
    label = np.where(label < 0, -1, np.take_along_axis(np.argsort(order, axis=1), label, axis=1))
    return Fates(label, np.take_along_axis(example, order, 1), np.take_along_axis(counts, order, 1) / starts)


def _alike(each: Outcome, leader: Outcome, sizes: Array) -> Flags:
    n = sizes.shape[1]
    mean = np.abs(each.mean - leader.mean)[..., :n]
    extremes = np.maximum(np.abs(each.lowest - leader.lowest), np.abs(each.highest - leader.highest))[..., :n]
    swing = np.fmax(each.highest - each.lowest, leader.highest - leader.lowest)[..., :n]
    noise = 1e-5 * np.abs(leader.mean[..., :n]) + 1e-8 * sizes[:, None]
    regular = (np.maximum(mean, extremes) <= _SAME_IF_REGULAR * swing + noise).all(axis=2)
    regular &= ~(np.abs(each.period - leader.period) > _SAME_IF_REGULAR * leader.period)
    slack = 10 * (each.lyapunov_error + leader.lyapunov_error) + 0.1 * np.abs(leader.lyapunov)
    regular &= (each.kind == Kind.EQUILIBRIUM) | ~(np.abs(each.lyapunov - leader.lyapunov) > slack)
    part = np.where(each.kind == Kind.CHAOTIC, _SAME_IF_CHAOTIC, _SAME_IF_TORUS)[..., None]
    # The extremes of a chaotic orbit are rare events, so they are held to much less than its mean.
    irregular = (np.maximum(mean, extremes / 6) <= part * swing + noise).all(axis=2)
    is_alike = np.select([each.kind <= Kind.PERIODIC, each.kind <= Kind.CHAOTIC], [regular, irregular], True)
    return (each.kind == leader.kind) & is_alike
