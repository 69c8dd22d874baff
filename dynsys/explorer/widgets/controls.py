"""The fields, menus and sliders. Each shows the view, and turns what is entered into a change of it."""

from collections.abc import Callable
from dataclasses import replace
from itertools import islice
from typing import Any

from bokeh.layouts import column, row
from bokeh.models import Select, Slider, TextInput

from continuation.space.box import Axis
from dynsys.engines.fates.settings import checked_effort
from dynsys.explorer.view import CHARTS, RESOLUTIONS, View, fields_of, number_text, quantities
from dynsys.explorer.widgets import text
from dynsys.files.typed import parse_assignments, parse_number
from dynsys.model.model import Model
from dynsys.model.ranges import range_around
from symbolic.errors import InputError

Edit = Callable[[View], View]

_NONE = "(none)"
_MOST_SLIDERS, _NOTCHES = 30, 200
_SNUG: dict[str, Any] = {"sizing_mode": "stretch_width", "margin": (2, 4), "min_width": 40}


class Controls:
    """`change` gets each edit. It calls `show` with the new view, or with the old one if the edit fails."""

    def __init__(self, view: View, change: Callable[[Edit], None]) -> None:
        self._change, self._is_showing = change, False
        self._readers: list[tuple[Any, Callable[[View], str]]] = []
        self._sliders: dict[str, tuple[Any, Slider]] = {}
        self._scales: dict[str, float] = {}
        model = view.model
        axes = [
            part for place, title in enumerate(("Across", "Up")) for part in self._axis(view, place, title)
        ]
        charts = list(CHARTS.items())
        choices = [
            self._bound(Select(title="Colour", options=charts), lambda v: v.chart, _with_chart),
            self._bound(
                Select(title="Observe", options=list(quantities(model))), lambda v: v.observe, _with_observed
            ),
        ]
        work = [
            self._bound(
                Select(title="Cells", options=list(map(str, RESOLUTIONS))),
                lambda v: str(v.resolution),
                _with_cells,
            ),
            self._bound(TextInput(title="Effort"), lambda v: number_text(v.effort), _with_effort),
        ]
        point = self._bound(
            TextInput(title="Point"), lambda v: ", ".join(map(number_text, v.at or ())), _with_point
        )
        self.layout = column(*axes, *choices, _line(*work), point, width=270)
        self.show(view)

    def add_parameters(self, view: View) -> None:
        """Add the sliders and their fields, which are most of the page's widgets and so can come later."""
        lines = [self._parameter(view.model, name) for name in islice(view.model.parameters, _MOST_SLIDERS)]
        anything = TextInput(title="Any parameter or initial value", placeholder="NAME=VALUE")
        lines.append(self._bound(anything, lambda v: "", _with_assignments))
        self.show(view)
        self.layout.children = [*self.layout.children, *lines]

    def show(self, view: View) -> None:
        self._is_showing = True
        for widget, read in self._readers:
            widget.value = read(view)
        for name, (line, slider) in self._sliders.items():
            line.visible = name not in view.names
            value = view.model.parameters[name]
            if name not in self._scales or not 0 <= value / self._scales[name] <= 1:
                self._scales[name] = 2 * value or 1.0
            slider.value = round(_NOTCHES * value / self._scales[name])
        self._is_showing = False

    def _bound(self, widget: Any, read: Callable[[View], str], write: Callable[[View, str], View]) -> Any:
        def entered(attr: str, old: str, new: str) -> None:
            if not self._is_showing:
                self._change(lambda view: write(view, new))

        widget.update(name=widget.name or widget.title, **_SNUG)
        widget.on_change("value", entered)
        self._readers.append((widget, read))
        return widget

    def _axis(self, view: View, place: int, title: str) -> list[Any]:
        def bound(widget: Any, read: Callable[[Axis], str], write: Callable[[Axis, str], Axis]) -> Any:
            def written(view: View, entered: str) -> View:
                if place >= len(view.ranges):
                    raise InputError(f"{title}: choose a parameter first.")
                ranges = [write(r, entered) if index == place else r for index, r in enumerate(view.ranges)]
                return view.with_ranges({r.name: fields_of(r) for r in ranges})

            widget.name = f"{title} {widget.title}"
            return self._bound(
                widget, lambda v: read(v.ranges[place]) if place < len(v.ranges) else "", written
            )

        def end(side: str, word: str) -> Any:
            return bound(
                TextInput(title=word),
                lambda r: number_text(getattr(r, side)),
                lambda r, entered: replace(r, **{side: parse_number(entered, r.name)}),  # type: ignore[arg-type]
            )

        menu = Select(title=title, options=[*view.model.parameters, *[_NONE] * place])
        scale = Select(title="Scale", options=["linear", "log"])
        return [
            _line(
                self._bound(
                    menu, lambda v: (*v.names, _NONE)[place], lambda v, name: _with_axis(v, place, name)
                ),
                bound(scale, lambda r: "log" if r.log else "linear", _with_scale),
            ),
            _line(end("low", "From"), end("high", "To")),
        ]

    def _parameter(self, model: Model, name: str) -> Any:
        """A slider counts notches, because Bokeh's own steps cannot be as small as a rate may be."""

        def assigned(view: View, value: float) -> View:
            return replace(view, model=view.model.with_values({name: value}))

        def slid(attr: str, old: int, new: int) -> None:
            self._change(lambda view: assigned(view, float(f"{self._scales[name] * new / _NOTCHES:.4g}")))

        field = self._bound(
            TextInput(title=text.with_unit(model, name), name=f"value {name}"),
            lambda view: number_text(view.model.parameters[name]),
            lambda view, entered: assigned(view, parse_number(entered, name)),
        )
        slider = Slider(
            start=0, end=_NOTCHES, value=0, show_value=False, tooltips=False, name=f"slider {name}"
        )
        slider.update(width=110, align="end", margin=(2, 10, 6, 8))
        slider.on_change("value_throttled", slid)
        self._sliders[name] = _line(field, slider), slider
        return self._sliders[name][0]


def _line(*widgets: Any) -> Any:
    return row(*widgets, sizing_mode="stretch_width")


def _with_axis(view: View, place: int, name: str) -> View:
    """Choosing the other axis's parameter swaps the two."""
    names = list(view.names[::-1] if name in view.names else view.names)
    names[place : place + 1] = [] if name == _NONE else [name]
    if len(set(names)) < len(names):
        raise InputError(f"{name} is already across. Choose another parameter.")
    return view.with_ranges({n: view.vary.get(n) or range_around(view.model.parameters[n]) for n in names})


def _with_scale(along: Axis, scale: str) -> Axis:
    return replace(along, log=scale == "log")


def _with_chart(view: View, chart: str) -> View:
    return replace(view, chart=chart)


def _with_observed(view: View, name: str) -> View:
    return replace(view, observe=name)


def _with_cells(view: View, count: str) -> View:
    return replace(view, resolution=int(count))


def _with_effort(view: View, entered: str) -> View:
    return replace(view, effort=checked_effort(parse_number(entered, "effort")))


def _with_point(view: View, entered: str) -> View:
    numbers = [parse_number(word, "point") for word in entered.replace(",", " ").split()]
    if len(numbers) not in (0, len(view.names)):
        raise InputError(f"point: give {' and '.join(view.names)}, with a dot for decimals.")
    view.model.with_values(dict(zip(view.names, numbers, strict=False)))
    return replace(view, at=tuple(numbers) or None)


def _with_assignments(view: View, entered: str) -> View:
    values = parse_assignments([part for part in entered.split(",") if part.strip()], "set")
    return replace(view, model=view.model.with_values(values)) if values else view
