"""A view as command lines. They hold only names and numbers, so no shell needs them quoted."""

from collections.abc import Sequence

from continuation.space.box import Axis
from dynsys.explorer.view import View, number_text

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


def _line(command: str, *options: str) -> str:
    return " ".join(["dynsys", command, MODEL_FILE, *options])


def _effort(view: View) -> list[str]:
    return ["--effort", number_text(view.effort)]


def _point(flag: str, view: View) -> list[str]:
    return [word for name, value in view.point.items() for word in (flag, f"{name}={number_text(value)}")]
