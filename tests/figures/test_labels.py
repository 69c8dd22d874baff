from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure

from figures.parts.labels import label_curve, label_point


def unit_square():
    ax = Figure(figsize=(6, 4.5)).subplots()
    ax.set(xlim=(0, 1), ylim=(0, 1))
    return ax


def shown(ax):
    ax.figure.draw_without_rendering()
    return {text.get_text(): text.get_window_extent() for text in ax.texts if text.get_visible()}


def assert_apart_and_inside(ax, boxes):
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
    assert all(ax.bbox.contains(*corner) for box in boxes for corner in box.corners())


@settings(max_examples=6, deadline=None, derandomize=True)
@given(st.integers(0, 99), st.sampled_from([0.0, 0.02, 0.5]), st.sampled_from([0.0, 0.5, 1.0]))
def test_forty_labels_cover_neither_each_other_nor_a_point(seed, spread, centre):
    ax = unit_square()
    places = np.clip(centre + spread * np.random.default_rng(seed).normal(size=(40, 2)), 0, 1)
    for number, place in enumerate(places):
        label_point(ax, *place, f"PD{number}")
    boxes = list(shown(ax).values())
    assert len(boxes) == 40
    assert_apart_and_inside(ax, boxes)
    assert not any(box.count_contains(ax.transData.transform(places)) for box in boxes)


def test_labels_that_find_no_room_are_left_out_rather_than_piled_up():
    ax = Figure(figsize=(1.5, 1)).subplots()
    for number in range(60):
        label_point(ax, 0.5, 0.5, f"LPC{number}")
    boxes = list(shown(ax).values())
    assert 5 < len(boxes) < 60
    assert_apart_and_inside(ax, boxes)


def test_a_zoom_hides_the_points_out_of_view_and_moves_the_other_labels():
    ax = unit_square()
    label_point(ax, 0.5, 0.5, "near")
    label_point(ax, 0.9, 0.9, "far")
    assert set(shown(ax)) == {"near", "far"}
    ax.set(xlim=(0, 0.5), ylim=(0, 0.5))
    assert set(shown(ax)) == {"near"}
    assert_apart_and_inside(ax, list(shown(ax).values()))
    assert [marker.get_visible() for marker in ax.lines] == [True, False]


@pytest.mark.parametrize("slope", [-3, -0.4, 0, 0.4, 1, 3])
def test_labels_keep_off_a_line_when_there_is_room(slope):
    ax = unit_square()
    x = np.linspace(0, 1, 2000)
    y = 0.5 + slope * (x - 0.5)
    ax.plot(x[[0, -1]], y[[0, -1]])
    label_point(ax, 0.5, 0.5, "LP1")
    label_curve(ax, x, y, "curve")
    boxes = shown(ax)
    assert len(boxes) == 2
    line = ax.transData.transform(np.column_stack([x, y]))
    assert not any(box.count_contains(line) for box in boxes.values())
