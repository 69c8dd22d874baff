"""The layout of a model file, checked by pydantic, and plain messages for what does not fit it."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from symbolic.errors import InputError, shortened, suggestion


def _formula(value: Any) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, bool) or not isinstance(value, Real):
        raise ValueError("give a number, or a formula in quotes")
    if not isinstance(value, int) and not math.isfinite(value):
        raise ValueError(f"the value is {'NaN' if math.isnan(value) else 'infinite'}. Give a finite number")
    return str(value) if isinstance(value, int) else repr(float(value))


Formula = Annotated[str, BeforeValidator(_formula)]


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid")


class Entry(_Table):
    """A number or a formula, alone or in a table with the notes on how to show it."""

    value: Formula
    unit: str = ""
    description: str = ""
    alias: str = ""
    latex: str = ""

    @model_validator(mode="before")
    @classmethod
    def _from_bare_value(cls, given: Any) -> Any:
        return given if isinstance(given, Mapping) else {"value": given}


class EventTable(_Table):
    when: str
    set: dict[str, Formula]
    name: str = ""
    at_start: bool = False
    priority: Formula | None = None
    persistent: bool = True
    values_from_trigger: bool = True
    delay: Formula | None = None
    remember: dict[str, Formula] = {}


class SpeciesTable(_Table):
    measure: Literal["amount", "concentration"]
    size: Formula


class ModelFile(_Table):
    equations: dict[str, Entry]
    name: str = ""
    description: str = ""
    kind: Literal["ode", "map"] = "ode"
    domain: Literal["nonnegative", "real"] | None = None
    time: str = ""
    time_unit: str = ""
    until: float | None = Field(None, gt=0, lt=math.inf)
    forcing_period: Formula | None = None
    assume: Annotated[list[str], BeforeValidator(lambda one: [one] if isinstance(one, str) else one)] = []
    parameters: dict[str, Entry] = {}
    definitions: dict[str, Entry] = {}
    initial: dict[str, Entry] = {}
    history: dict[str, Formula] = {}
    observables: dict[str, Entry] = {}
    events: list[EventTable] = []
    sets: dict[str, dict[str, Formula]] = {}
    species: dict[str, SpeciesTable] = {}
    report: list[str] = []
    plot: str | None = None
    ranges: dict[str, Annotated[list[Formula], Field(min_length=2, max_length=2)]] = {}
    angles: dict[str, Formula] = {}
    pinned: dict[str, str] = {}


_TABLES: dict[str, type[BaseModel]] = {"events": EventTable, "species": SpeciesTable}


def checked(content: Mapping[str, Any], source: str) -> ModelFile:
    try:
        return ModelFile.model_validate(dict(content))
    except ValidationError as error:
        # A misspelt key is both unknown and missing, and the first is the more helpful report.
        fault = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
        raise InputError(_message(fault, source)) from None


def _message(fault: Any, source: str) -> str:
    path = [str(part + 1 if isinstance(part, int) else part) for part in fault["loc"]]
    if fault["type"] in ("extra_forbidden", "missing"):
        key = path.pop()
        table = _TABLES.get(path[0], Entry) if path else ModelFile
        place = ", ".join(filter(None, (source, ".".join(path))))
        if fault["type"] == "extra_forbidden":
            return f'{place}: unknown key "{key}". {suggestion(key, table.model_fields)}'
        example = 'an [equations] table with a line such as x = "-x"' if key == "equations" else "it"
        return f'{place}: "{key}" is missing. Add {example}.'
    place = f"{source}, {'.'.join(path[:2] if path[2:] == ['value'] else path)}"
    if fault["type"] == "value_error":
        return f"{place}: {fault['ctx']['error']}."
    wanted = fault["msg"].replace("Input should", "It should").replace("valid dictionary", "table")
    return f"{place}: {shortened(repr(fault['input']))} cannot be used here. {wanted}."
