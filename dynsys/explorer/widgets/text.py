"""Words on the page. Bokeh reads HTML in a Div and TeX in a label, so a model's text goes through here."""

import html
from collections.abc import Sequence
from typing import Any

from bokeh.models import Div, PlainText

from dynsys.model.model import Model
from figures.diagrams import FAILED


def paragraph(text: str = "", *, name: str | None = None, **styles: str) -> Div:
    styles = {"white-space": "pre-wrap", "overflow-wrap": "anywhere"} | {
        key.replace("_", "-"): value for key, value in styles.items()
    }
    return Div(
        text=text,
        name=name,
        render_as_text=True,
        disable_math=True,
        styles=styles,
        sizing_mode="stretch_width",
    )


def say(where: Div, text: str, colour: str = "inherit") -> None:
    where.update(text=text, styles=where.styles | {"color": colour})


def warn(where: Div, text: str) -> None:
    say(where, text, FAILED)


def legend() -> Div:
    return Div(name="legend", disable_math=True, sizing_mode="stretch_width")


def show_keys(where: Div, keys: Sequence[tuple[str, str, str]]) -> None:
    """Each is a sign, its colour, and its meaning."""
    where.text = " ".join(
        f'<span style="display:inline-block;margin-right:1.2em">'
        f'<b style="color:{colour};font-size:15px">{sign}</b> '
        f"{html.escape(words)}</span>"
        for sign, colour, words in keys
    )


def with_unit(model: Model, name: str) -> str:
    """A name as it is typed, with its unit."""
    note = model.system.annotations.get(name)
    return f"{name} ({note.unit})" if note and note.unit else name


def per_time(model: Model, what: str) -> str:
    return f"{what} (1/{model.system.time_unit})" if model.system.time_unit else what


def in_time(model: Model, what: str) -> str:
    return f"{what} ({model.system.time_unit})" if model.system.time_unit else what


def relabel(part: Any, attribute: str, text: str) -> None:
    """Only if it differs: each new label makes Bokeh go through the whole page."""
    if getattr(getattr(part, attribute), "text", None) != text:
        setattr(part, attribute, PlainText(text))
