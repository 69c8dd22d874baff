"""Joining the pieces that have the same attractors into regions."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from continuation.results import Branch
from continuation.search.audit.fates import APERIODIC
from continuation.search.audit.plane import PlaneAuditor
from dynsys.model.model import Model
from dynsys.verbs.attractors.naming import Words
from dynsys.verbs.diagrams.regions import cutting
from dynsys.verbs.diagrams.regions.region import Attracting, Region, Sample
from dynsys.verbs.diagrams.regions.sampling import Sampler
from symbolic.system import Array

Attractors = tuple[Attracting, ...]
_MOST_NAMED = 3


class _Seen(NamedTuple):
    q: Array
    starts: tuple[dict[str, float], ...]
    attractors: Attractors
    sort: Attractors
    """The same with only their populations present. Another state may be zero by chance."""


class _Piece(NamedTuple):
    shape: shapely.Polygon
    seen: list[_Seen]


def find_regions(
    model: Model, plane: PlaneAuditor, curves: Sequence[Branch], states: Sequence[str]
) -> tuple[Region, ...]:
    """From the simplest attractors to the most intricate. Pieces too small to be sampled belong to none."""
    family, sampler = plane.family, Sampler(plane, states)
    lines = cutting.cuts(curves, family.axes)
    shapes = cutting.pieces(lines)

    def sort_of(found: Attractors) -> Attractors:
        own = (replace(a, present=tuple(x for x in a.present if x in sampler.populations)) for a in found)
        return tuple(sorted(own, key=_rank))

    groups: dict[tuple[Attractors, Hashable], list[_Piece]] = defaultdict(list)
    longest = plane.survey.reach.longest
    with np.errstate(all="ignore"):
        for shape, places in zip(shapes, sampler.places_in(shapes, lines), strict=True):
            looks = ((place, sampler.attractors(place)) for place in places)
            if seen := [
                _Seen(p.q, sampler.starts(p), found, sort_of(found))
                for p, found in looks
                if found is not None
            ]:
                usual = _usual(seen, longest)
                # Chaos always has windows, whether or not a sample has fallen into one.
                is_plain = all(s.sort == usual for s in seen) or any(a.kind in APERIODIC for a in usual)
                groups[usual, is_plain].append(_Piece(shape, seen))
    everything = [a for pieces in groups.values() for p in pieces for s in p.seen for a in s.attractors]
    words = Words(model, sampler.populations, everything, is_forced=family.forcing is not None)
    order = sorted(groups, key=lambda key: ([_rank(a) for a in key[0][::-1]], not key[1]))
    return tuple(_region(str(k), key[0], groups[key], words, plane) for k, key in enumerate(order, 1))


def _rank(attractor: Attracting) -> tuple[object, ...]:
    kinds = ("equilibrium", "periodic", "quasiperiodic", "chaotic")
    return kinds.index(attractor.kind), attractor.multiple or 0, len(attractor.present), attractor.present


def _usual(seen: Sequence[_Seen], longest: int) -> Attractors:
    """The commonest set. A cycle too long to be followed speaks for the chaos or the torus around it."""
    votes = Counter(s.sort for s in seen)
    windows = sum(any((a.multiple or 0) > longest for a in s.sort) for s in seen)
    return max(votes, key=lambda v: (votes[v] + windows * any(a.kind in APERIODIC for a in v), -len(v)))


def _region(label: str, usual: Attractors, pieces: list[_Piece], words: Words, plane: PlaneAuditor) -> Region:
    family, seen = plane.family, [s for piece in pieces for s in piece.seen]
    others = [s for s in seen if s.sort != usual]
    unlike = [shapely.Point(s.q) for s in others]
    clearance = [
        (shapely.GeometryCollection([piece.shape.boundary, *unlike]).distance(shapely.Point(s.q)), s)
        for piece in pieces
        for s in piece.seen
        if s.sort == usual
    ]
    best = max(clearance, key=lambda entry: entry[0])[1]
    longest = plane.survey.reach.longest
    followed = tuple(a for a in best.sort if (a.multiple or 0) <= longest)
    return Region(
        label,
        _description(followed, [*others, *[best] * (followed != best.sort)], words),
        family.values(best.q),
        best.attractors,
        sum(piece.shape.area for piece in pieces),
        len(seen),
        not others and followed == best.sort and not any(a.kind in APERIODIC for a in followed),
        tuple(Sample(family.values(s.q), s.attractors) for s in others),
        best.starts,
        cutting.outline_of([piece.shape for piece in pieces], family.axes),
    )


def _description(usual: Attractors, others: Sequence[_Seen], words: Words) -> str:
    text, own = words.of_all(usual), Counter(usual)
    if not others:
        return text
    extra = Counter(a for s in others for a in Counter(s.sort) - own)
    is_lost = any(own - Counter(s.sort) for s in others)
    if not extra:
        return f"mostly {text}"
    if any(a.kind in APERIODIC for a in own) and all(a.kind == "periodic" for a in extra):
        return text  # These are its windows.
    names = list(
        dict.fromkeys(("more of " if a in own else "") + words.of(a) for a, _ in extra.most_common())
    )
    listed = ", ".join(names[:_MOST_NAMED]) + " and others" * (len(names) > _MOST_NAMED)
    if not usual:
        return f"in parts {listed}"
    return f"mostly {text}; in parts {listed}" if is_lost else f"{text}; in parts also {listed}"
