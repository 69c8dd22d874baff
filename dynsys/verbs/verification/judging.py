"""One claim, from its table in the file to its outcome. No fault here reaches the other claims."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import sympy

from dynsys.verbs.verification import numerical
from dynsys.verbs.verification.reading import SHARED_KEYS, ClaimsFile, Listing
from symbolic.budget import within
from symbolic.claims.decision import decide
from symbolic.claims.goals import Outcome, Words
from symbolic.claims.kinds import KINDS, delays
from symbolic.claims.reading.names import Declarations
from symbolic.claims.reading.scope import Scope
from symbolic.claims.reading.written import Entry, Written
from symbolic.claims.solutions import Unsolved
from symbolic.claims.witness import witnessed
from symbolic.delays.terms import at_rest
from symbolic.errors import ComputationError, InputError, suggestion
from symbolic.system import Delayed, System

_GENERAL_KEYS = ("id", "source", "note", "at_values", *SHARED_KEYS)
_RATE = re.compile(r"\brate\s*\(")
_NO_MODEL = System(states=(), equations=(), parameters={}, initial={})
_SYMPY_FAILURES = (
    ArithmeticError,
    NotImplementedError,
    RecursionError,
    sympy.polys.polyerrors.BasePolynomialError,
)


@dataclass
class Judgement:
    """Filled in as far as the claim could be read."""

    id: str
    outcome: Outcome = field(default_factory=lambda: Outcome("undecided", "The claim is malformed."))
    error: str | None = None
    source: str = ""
    note: str = ""
    statement: Words = field(default_factory=list)
    scope: Scope | None = None


def judge(listing: Listing, file: ClaimsFile, seconds: float) -> Judgement:
    judgement = Judgement(listing.id)
    try:
        if listing.fault:
            raise listing.fault
        _fill(judgement, listing.written, file, seconds)
    except InputError as error:
        message, place = str(error), listing.written.place
        is_placed = message.startswith(place)
        judgement.error = message if is_placed else f"{place}: {message.removeprefix(f'{file.place}, ')}"
    except (ComputationError, Unsolved, *_SYMPY_FAILURES) as error:
        cause = str(error).rstrip(".") or type(error).__name__
        judgement.outcome = Outcome("undecided", f"It could not be worked out: {cause}.")
    return judgement


def _fill(judgement: Judgement, written: Written, file: ClaimsFile, seconds: float) -> None:
    keys = written.table("[[claim]], with its keys on the lines below")
    judgement.source, judgement.note = (keys[key].text() if key in keys else "" for key in ("source", "note"))
    entry = _entry(keys, written)
    is_numerical = entry.kind in numerical.OPTIONS and (entry.kind != "value" or "time" in keys)
    model = file.model(keys)
    system = model.system if model else _NO_MODEL
    if system.has_delays and (is_numerical or entry.kind not in (*delays.KINDS, *delays.AT_REST)):
        raise ComputationError("the model has a delay, and this kind of claim takes none")
    if model is None and (is_numerical or KINDS[entry.kind].needs_model):
        raise entry.subject.error('this needs a model. Add a line such as model = "sir.toml" at the top.')
    at_values = entry.kind in numerical.OPTIONS or ("at_values" in keys and keys["at_values"].flag())
    kept = [keys["in"].name()] if "in" in keys else []
    scope = Scope(
        _at_rest(system, written, file.declarations(keys)),
        file.declarations(keys),
        at_values=at_values,
        kept=kept,
    )
    uses_initial_values = is_numerical or entry.kind in ("solution", "R0")
    states_set = [x for x in scope.initial if "set" in keys and x.name in keys["set"].value]
    if states_set and not uses_initial_values:
        raise keys["set"].error(
            f'"{states_set[0]}" is a state, and this claim has no initial values. Use "at".'
        )
    if is_numerical:
        judgement.statement, test = numerical.read(entry, scope)
        judgement.scope = scope
        judgement.outcome = test(seconds)
    elif system.has_delays and entry.kind in delays.KINDS:
        claim = within(seconds / 2, lambda: delays.KINDS[entry.kind](entry, scope, system))
        judgement.statement, judgement.scope = claim.statement, scope
        judgement.outcome = claim.decided_by(seconds) if claim.decided_by else decide(claim, scope, seconds)
    else:
        claim = within(seconds / 2, lambda: KINDS[entry.kind].read(entry, scope))
        judgement.statement, judgement.scope = claim.statement, scope
        if claim.decided_by:
            judgement.outcome = claim.decided_by(seconds)
        else:
            judgement.outcome = witnessed(decide(claim, scope, seconds), claim, entry, scope, seconds / 4)


def _at_rest(system: System, written: Written, declared: Declarations) -> System:
    """The system in which the names of a claim are read. A formula that needs the past is not among them."""
    if system.has_delays and _RATE.search(
        f"{written.value} {[item.value for item in declared.let.values()]}"
    ):
        raise ComputationError("the model has a delay, so a rate depends on the past as well as on the state")
    timely = {
        table: {name: f for name, f in getattr(system, table).items() if not f.has(Delayed)}
        for table in ("definitions", "observables")
        if system.delays
    }
    return at_rest(replace(system, **timely)) if timely else system  # type: ignore[arg-type]


def _entry(keys: Mapping[str, Written], written: Written) -> Entry:
    options = {kind: description.options for kind, description in KINDS.items()}
    for kind, more in numerical.OPTIONS.items():
        options[kind] = (*options.get(kind, ()), *more)
    known = [*options, *_GENERAL_KEYS, *(key for listed in options.values() for key in listed)]
    for key, item in keys.items():
        if key not in known:
            raise item.error(f'unknown key "{key}". {suggestion(key, dict.fromkeys(known))}')
    kinds = [key for key in keys if key in options]
    if not kinds:
        raise written.error(f"nothing is claimed. Add one of these keys: {', '.join(options)}.")
    if len(kinds) > 1:
        raise written.error(f'"{kinds[0]}" and "{kinds[1]}" are two claims. Give each its own [[claim]].')
    [kind] = kinds
    for key, item in keys.items():
        if key not in (kind, *_GENERAL_KEYS, *options[kind]):
            allowed = ", ".join((*options[kind], "assume", "set"))
            raise item.error(f'this does not go with "{kind}", which takes: {allowed}.')
    return Entry(kind, keys)
