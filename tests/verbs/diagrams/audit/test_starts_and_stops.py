"""Solutions at one value, an attractor as a start, progress and Ctrl-C."""

import io
import signal

import numpy as np
import pytest

import dynsys
from continuation.search.survey import Survey
from dynsys.verbs.diagrams.engine import watching
from tests.verbs.diagrams.audit.cases import model

GROWTH = "(a + r2 - r2^2)"
RINGS = model(
    {"x": f"x*{GROWTH} - y", "y": f"y*{GROWTH} + x"},
    {"a": -0.16},
    {"x": 1, "y": 0},
    definitions={"r2": "x^2 + y^2"},
)
"""At a = -0.16 the cycles have r^2 = 0.2 and 0.8. They meet at a = -1/4."""


def test_solutions_at_a_value_include_the_unstable_ones_also_after_loading(tmp_path):
    dynsys.diagram(RINGS, {"a": (-1, 1)}).save(tmp_path)
    still, *cycles = dynsys.Diagram.load(tmp_path).solutions_at(a=-0.16)
    assert (still.kind, still.stable, still.state) == ("equilibrium", True, {"x": 0, "y": 0})
    for cycle in cycles:
        assert cycle["x"] ** 2 + cycle["y"] ** 2 == pytest.approx(0.8 if cycle.stable else 0.2, abs=1e-6)
        assert (cycle.t[0], cycle.t[-1]) == pytest.approx((0, 2 * np.pi))
    assert sorted(cycle.stable for cycle in cycles) == [False, True]


@pytest.mark.parametrize(
    ("values", "message"), [({"a": 3}, "from -1 to 1"), ({}, "as in a=0"), ({"b": 0}, "unknown")]
)
def test_solutions_need_a_value_in_the_range(values, message):
    with pytest.raises(dynsys.InputError, match=message):
        dynsys.diagram(RINGS, {"a": (-1, 1)}, cycles=False).solutions_at(**values)


def test_an_attractor_starts_its_own_branch():
    diagram = dynsys.diagram(RINGS, {"a": (-0.5, -0.1)}, start=dynsys.attractor(RINGS))
    assert [branch.kind for branch in diagram.branches] == ["cycle"]
    assert [(p.type, p.parameters["a"]) for p in diagram.points] == [("LPC", pytest.approx(-0.25))]


def test_a_forced_attractor_starts_the_curves_that_bound_it():
    seir = dynsys.load("seasonal-seir").with_values(epsilon=0.1, beta0=1200)
    (start,) = [a for a in dynsys.attractor(seir, starts=16).coexisting if a.returns == 3]
    diagram = dynsys.diagram(seir, {"epsilon": (0.04, 0.11), "beta0": (1000, 1400)}, start=start, processes=1)
    (fold,) = diagram.branches
    assert fold.parameters["epsilon"].min() == pytest.approx(0.0571, abs=1e-4)


def test_chaos_is_no_start():
    with pytest.raises(dynsys.InputError, match="is chaotic"):
        dynsys.diagram(
            "logistic-map",
            {"r": (3, 4)},
            start=dynsys.attractor(dynsys.load("logistic-map").with_values(r=4)),
        )


def test_ctrl_c_keeps_what_was_found_and_marks_it_incomplete(monkeypatch):
    trace = Survey.trace

    def then_interrupted(survey, start):
        found = trace(survey, start)
        signal.raise_signal(signal.SIGINT)
        return found

    monkeypatch.setattr(Survey, "trace", then_interrupted)
    with pytest.raises(KeyboardInterrupt) as stop:
        dynsys.diagram(RINGS, {"a": (-1, 1)})
    partial = stop.value.partial
    assert ([b.kind for b in partial.branches], partial.complete) == (["equilibrium"], False)
    assert "interrupted" in partial.summary()
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_a_terminal_shows_progress_and_is_left_clean(monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setattr(watching, "_QUIET_SECONDS", 0)
    monkeypatch.setattr("sys.stderr", terminal := Terminal())
    dynsys.diagram(RINGS, {"a": (-1, 1)})
    assert "of the work allowed" in terminal.getvalue()
    assert terminal.getvalue().endswith(" \r")
