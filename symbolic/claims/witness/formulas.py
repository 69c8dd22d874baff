"""Claims about formulas: both sides are worked out."""

from functools import partial

from symbolic.claims.reading.written import Written
from symbolic.claims.witness.numbers import every
from symbolic.claims.witness.places import Place
from symbolic.claims.witness.reading import Reading, all_hold

_ADVANCES = (1 / 64, 1, 7)


def relation(reading: Reading) -> bool:
    place = reading.place()
    return reading.conditioned(place, partial(all_hold, reading.entry.subject, place))


def monotone(reading: Reading) -> bool:
    """The formula at the point, against its values further on."""
    entry, start = reading.entry, reading.start
    name, formula = reading.scope.names.own[entry.keys["in"].name()].name, entry.subject.syntax()
    is_strict = "strictly" not in entry.keys or entry.keys["strictly"].flag()
    order = (">" if entry.kind == "increasing" else "<") + ("" if is_strict else "=")
    state = reading.state(entry.keys.get("at"))

    def advanced(by: float) -> Place:
        return start.changed(lambda p: {name: p.values[name] + by * (abs(p.values[name]) or 1)})

    def is_in_order(later: Place) -> bool:
        later = later.with_fixed()
        if not reading.meets_assumptions(later):
            return True
        first, second = start.at(state), later.at(state)
        return second.compares(lambda p: p(formula) - first.both()[p.precision](formula), order)

    if reading.is_counterexample:
        return is_in_order(start.changed(lambda p: {name: p.values[f"{name}'"]}))
    return every(partial(is_in_order, advanced(by)) for by in _ADVANCES)


def value(reading: Reading) -> bool:
    keys, formula = reading.entry.keys, reading.entry.subject.syntax()
    within, expected = str(keys["within"].value).strip(), keys["equals"].syntax()
    amount = Written(within.removesuffix("%"), "").syntax()
    return reading.place().compares(
        lambda p: (
            abs(p(formula) - p(expected)) - p(amount) * (abs(p(expected)) / 100 if "%" in within else 1)
        ),
        "<=",
    )
