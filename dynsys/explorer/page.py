"""One open page: its view, and what has to be computed again when that changes."""

from __future__ import annotations

import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from threading import Event
from typing import TYPE_CHECKING

from bokeh.document import Document
from bokeh.events import DocumentReady
from bokeh.layouts import column, row
from bokeh.models import Button

from dynsys.attractors import Attractor, attractor
from dynsys.attractors.outcome import Kind
from dynsys.explorer import curves, export, text
from dynsys.explorer.chart import Chart
from dynsys.explorer.controls import Controls, Edit
from dynsys.explorer.jobs import Job
from dynsys.explorer.point import PointPanel
from dynsys.explorer.refinement import Picture, pictures
from dynsys.explorer.view import View, rounded
from symbolic.errors import InputError

if TYPE_CHECKING:
    from dynsys.diagrams import Diagram

_REDRAW_SECONDS, _ZOOM_PAUSE_MILLISECONDS = 0.5, 200
_DOUBTS = {
    Kind.UNDECIDED: "are undecided, which more effort may settle",
    Kind.FAILED: "failed; click one to see why",
}


class Page:
    """Every method runs on the server's thread. The jobs do the computing."""

    def __init__(self, document: Document, view: View, out: Path) -> None:
        self._document, self._view, self._out = document, view, out
        self._picture: Picture | None = None
        self._diagram: Diagram | None = None
        self._diagram_view: View | None = None
        self._last_zoom: Sequence[tuple[float, float]] = ()
        self._is_drawn = Event()
        document.on_event(DocumentReady, self._drawn)
        self._notes = {name: text.paragraph(name=name) for name in ("problem", "progress", "bifurcations")}
        self._notes["exported"] = text.paragraph(name="exported", font_family="monospace", font_size="12px")
        soon = document.add_next_tick_callback
        self._jobs = {
            "chart": Job(soon, self._show_picture, lambda message: self._fail("progress", message)),
            "curves": Job(
                soon,
                self._show_diagram,
                lambda why: self._fail("bifurcations", f"Bifurcations not followed. {why}"),
            ),
            "point": Job(soon, self._show_point, self._fail_point),
            "export": Job(soon, self._show_export, lambda message: self._fail("exported", message)),
        }
        # First, so that the cells are computed while the page is built and sent.
        self._start_chart()
        self._point, self._controls = PointPanel(view), Controls(view, self._edit)
        self._frame = column(sizing_mode="stretch_width")
        self._new_axes()
        self._lay_out()
        self._start_point()

    def _lay_out(self) -> None:
        model, notes = self._view.model, self._notes
        button = Button(label="Export figure, data and commands", button_type="primary", name="export")
        button.on_click(self._export)
        middle = column(
            notes["problem"],
            self._frame,
            notes["progress"],
            notes["bifurcations"],
            button,
            notes["exported"],
            sizing_mode="stretch_width",
            styles={"flex": "6 1 0", "min-width": "480px"},
        )
        self._point.layout.styles = {"flex": "5 1 0", "min-width": "420px"}
        title = ": ".join(filter(None, (model.name, model.system.description)))
        heading = text.paragraph(title, name="title", font_size="16px", font_weight="bold")
        body = row(self._controls.layout, middle, self._point.layout, sizing_mode="stretch_width", spacing=12)
        self._document.add_root(column(heading, body, sizing_mode="stretch_width", margin=8))
        self._document.title = f"{model.name} - dynsys"

    def _drawn(self, event: DocumentReady) -> None:
        """Until the browser has drawn the page, all but the first picture waits, to leave it the cores."""
        if not self._is_drawn.is_set():
            self._is_drawn.set()
            self._controls.add_parameters(self._view)

    def cancel(self) -> None:
        for job in self._jobs.values():
            job.cancel()

    def wait(self) -> None:
        for job in self._jobs.values():
            job.wait()

    def _edit(self, edit: Edit, is_zoom: bool = False) -> None:
        """Change the view; or, if the new one cannot be used, keep the old one and say why."""
        old = self._view
        try:
            new = edit(old)
            new.plan()
        except InputError as error:
            new = old
            self._fail("problem", str(error))
        else:
            text.say(self._notes["problem"], "")
        self._view = new
        self._controls.show(new)
        if is_zoom:
            self._chart.show_window(new)
        elif new.ranges != old.ranges:
            self._new_axes()
        self._follow(old, new)

    def _follow(self, old: View, new: View) -> None:
        def changed(*fields: str) -> bool:
            return any(getattr(old, field) != getattr(new, field) for field in fields)

        if changed("model", "names"):
            self._chart.show_picture(new, None)
        if self._diagram_view and not curves.still_serve(self._diagram_view, new):
            self._jobs["curves"].cancel()
            self._diagram = self._diagram_view = None
            text.say(self._notes["bifurcations"], "")
        if changed("model", "ranges"):
            self._chart.show_diagram(new, self._diagram)
        if changed("model", "ranges", "resolution", "effort"):
            self._start_chart()
        elif changed("chart", "observe"):
            self._chart.show_picture(new, self._picture)
        if changed("model", "at", "effort", "observe"):
            self._start_point()

    def _new_axes(self) -> None:
        self._chart = Chart(self._view, self._clicked, self._zoomed)
        self._chart.show_marker(self._view)
        self._frame.children = [self._chart.figure]

    def _clicked(self, place: tuple[float, float]) -> None:
        pairs = list(zip(place, self._view.ranges, strict=False))
        if all(value is not None and along.low <= value <= along.high for value, along in pairs):
            self._edit(lambda view: replace(view, at=tuple(rounded(*pair) for pair in pairs)))

    def _zoomed(self, windows: Sequence[tuple[float, float]]) -> None:
        """A turn of the wheel is many events, and only the last counts."""
        self._last_zoom, chart = windows, self._chart

        def apply() -> None:
            if self._last_zoom is windows and self._chart is chart:
                self._edit(lambda view: view.zoomed(windows), is_zoom=True)

        self._document.add_timeout_callback(apply, _ZOOM_PAUSE_MILLISECONDS)

    def _start_chart(self) -> None:
        self._picture, view = None, self._view
        text.say(self._notes["progress"], "Computing the chart ... (A new model is compiled first.)")
        self._jobs["chart"].start(lambda stop: _paced(pictures(view), stop, self._is_drawn))

    def _show_picture(self, picture: Picture) -> None:
        self._picture, view = picture, self._view
        self._chart.show_picture(view, picture)
        text.say(self._notes["progress"], _progress(picture))
        if self._diagram_view is None and self._is_drawn.is_set():
            self._diagram_view = view
            text.say(self._notes["bifurcations"], "Following the bifurcations ...")
            self._jobs["curves"].start(lambda stop: curves.diagram_of(view, stop))

    def _show_diagram(self, diagram: Diagram) -> None:
        self._diagram = diagram
        self._chart.show_diagram(self._view, diagram)
        text.say(self._notes["bifurcations"], _described(diagram))

    def _start_point(self) -> None:
        view = self._view

        def work(stop: Event) -> Iterator[Attractor]:
            yield attractor(view.model.with_values(view.point), observe=view.observe, effort=view.effort)

        self._chart.show_marker(view)
        self._point.wait(view)
        self._jobs["point"].cancel()
        if view.at:
            self._jobs["point"].start(work)

    def _show_point(self, found: Attractor) -> None:
        self._point.show(found)

    def _fail_point(self, message: str) -> None:
        self._point.fail(message)

    def _export(self) -> None:
        if self._picture is None:
            self._fail("exported", "There is no chart to export yet.")
            return
        point = self._point.attractor, self._point.against.value
        shown = export.Shown(self._view, self._picture, self._diagram, self._diagram_view, *point)
        text.say(self._notes["exported"], "Exporting ...")
        self._jobs["export"].start(lambda stop: [export.save(shown, self._out)])

    def _show_export(self, saved: tuple[Path, list[str]]) -> None:
        folder, commands = saved
        text.say(
            self._notes["exported"], "\n".join([f"Saved in {folder}. To reproduce it, run there:", *commands])
        )

    def _fail(self, note: str, message: str) -> None:
        text.say(self._notes[note], message, is_failure=True)


def _paced(stages: Iterator[Picture], stop: Event, is_drawn: Event) -> Iterator[Picture]:
    due = 0.0
    for picture in stages:
        if picture.is_final or stop.is_set() or time.monotonic() > due:
            yield picture
            while not (is_drawn.wait(0.1) or stop.is_set()):
                pass
            # The browser takes longer over a larger picture.
            due = time.monotonic() + _REDRAW_SECONDS * max(1, picture.done.size / 2**16)


def _progress(picture: Picture) -> str:
    grid = " × ".join([str(picture.side)] * picture.done.ndim)
    state = "finished" if picture.is_final else f"refining, {picture.done.mean():.0%}"
    kinds, sentences = picture.arrays["kind"][picture.done.ravel()], [f"Chart of {grid} cells: {state}."]
    for kind, advice in _DOUBTS.items():
        if count := (kinds == kind).sum():
            sentences.append(f"{count:,} of {len(kinds):,} {advice}.")
    return " ".join(sentences)


def _described(diagram: Diagram) -> str:
    found = f"Bifurcation points: {len(diagram.points)}."
    if len(diagram.axes) == 2:
        found = f"Bifurcation curves: {len(diagram.branches)}, dashed where subcritical. {found}"
    if diagram.complete:
        return found
    first, *rest = (*diagram.failures, *diagram.gaps)
    more = f" (and {len(rest)} more; `dynsys diagram` lists them)" if rest else ""
    return f"{found}\nIncomplete: {first}{more}"
