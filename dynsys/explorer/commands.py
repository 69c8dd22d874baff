"""A view as an address, and as command lines, which hold only names and numbers and so need no quotes."""

from collections.abc import Mapping, Sequence
from urllib.parse import urlencode

from continuation.space.box import Axis
from dynsys.explorer.view import View, number_text
from dynsys.files.typed import parse_assignments, parse_number
from dynsys.model.model import Model
from symbolic.errors import InputError

MODEL_FILE = "model.toml"


def vary_options(ranges: Sequence[Axis], count: int | None = None) -> list[str]:
    def text(along: Axis) -> str:
        fields = [number_text(along.low), number_text(along.high), *[str(count)] * bool(count)]
        return f"{along.name}={':'.join(fields + ['log'] * along.log)}"

    return [word for along in ranges for word in ("--vary", text(along))]


def explore(view: View) -> str:
    choices = ["--chart", view.chart, "--resolution", str(view.resolution), "--observe", view.observe]
    return _line("explore", *vary_options(view.ranges), *choices, *_effort(view), *_point("--at", view))


def sweep(view: View, side: int) -> str:
    return _line("sweep", *vary_options(view.ranges, side), *_effort(view), "--out", "again/chart")


def diagram(ranges: Sequence[Axis]) -> str:
    return _line("diagram", *vary_options(ranges), "--out", "again/diagram")


def attractor(view: View) -> str:
    options = *_point("--set", view), "--observe", view.observe, *_effort(view)
    return _line("attractor", *options, "--out", "again/point")


def address(view: View, first: View) -> str:
    """The query that gives the view again on a server that began with `first`."""
    old, new = _values(first.model), _values(view.model)
    fields = [("vary", text) for text in vary_options(view.ranges)[1::2]]
    fields += [("chart", view.chart), ("resolution", str(view.resolution)), ("observe", view.observe)]
    fields += [("effort", number_text(view.effort)), *(("at", text) for text in _point("", view)[1::2])]
    fields += [("set", f"{name}={number_text(v)}") for name, v in new.items() if v != old.get(name)]
    return urlencode(fields, safe="=:")


def addressed(query: Mapping[str, Sequence[str]], first: View) -> View:
    """The view in an address. What it leaves out is as in `first`."""
    if not {"vary", "chart", "resolution", "observe", "effort", "at", "set"} & set(query):
        return first
    vary = {}
    for text in query.get("vary", ()):
        name, _, span = text.partition("=")
        if len(fields := span.split(":")) < 2:
            raise InputError(f"vary={text}: write vary=NAME=LO:HI.")
        vary[name] = (*(parse_number(end, f"vary {name}") for end in fields[:2]), *fields[2:])
    last = {name: texts[-1] for name, texts in query.items() if texts}
    return View.checked(
        first.model.with_values(parse_assignments(list(query.get("set", ())), "set")),
        vary or first.vary,
        chart=last.get("chart", first.chart),
        resolution=int(parse_number(last.get("resolution", str(first.resolution)), "resolution")),
        effort=parse_number(last.get("effort", str(first.effort)), "effort"),
        observe=last.get("observe", first.observe),
        at=parse_assignments(list(query.get("at", ())), "at"),
    )


def _values(model: Model) -> dict[str, float]:
    """The parameters, and the initial values that are plain numbers."""
    return {**model.parameters, **{x: float(v) for x, v in model.system.initial.items() if v.is_number}}


def _line(command: str, *options: str) -> str:
    return " ".join(["dynsys", command, MODEL_FILE, *options])


def _effort(view: View) -> list[str]:
    return ["--effort", number_text(view.effort)]


def _point(flag: str, view: View) -> list[str]:
    return [word for name, value in view.point.items() for word in (flag, f"{name}={number_text(value)}")]
