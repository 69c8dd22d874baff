"""Drawing villages whose steady state matches a baseline survey."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from dynsys.verbs.treatment.posterior import Posterior, posterior
from dynsys.verbs.treatment.worms.assumptions import Assumptions
from dynsys.verbs.treatment.worms.biology import BIOLOGY, EggCounts
from dynsys.verbs.treatment.worms.demography import Demography, Group, Span, draw_span
from dynsys.verbs.treatment.worms.stationary import force_for_prevalence, stationary_strata, uninfected
from dynsys.verbs.treatment.worms.villages import Villages
from symbolic.errors import InputError
from symbolic.system import Array

_REDRAWS = 200


class Calibration(NamedTuple):
    villages: Villages
    posteriors: dict[str, Posterior]
    """Of the groups that have egg counts."""
    warnings: list[str]


def calibrate(
    demography: Demography,
    assumptions: Assumptions,
    baseline: Mapping[str, Span],
    *,
    count: int,
    seed: int,
    egg_counts: Mapping[str, Array] | None = None,
) -> Calibration:
    """Draw `count` villages.

    Groups are taken from the youngest, since each receives the infections of the one below. A group with egg
    counts draws its biology and force of infection from their posterior. Any other draws its biology from
    Table 3, and takes the force of infection that gives its baseline egg prevalence.
    """
    egg_counts = egg_counts or {}
    rng, *streams = np.random.default_rng(seed).spawn(len(demography.groups) + 1)
    targets = _targets(demography, assumptions, baseline, egg_counts, count, rng)
    entrants = uninfected(count, assumptions)
    biology, forces, posteriors, warnings = [], [], {}, []
    for group, renewal, stream in zip(demography.groups, demography.renewal, streams, strict=True):
        if group.name in egg_counts:
            found = posterior(egg_counts[group.name], entrants.mean(axis=0), renewal, assumptions, stream)
            force, triplets = found.draw(count, stream)
            posteriors[group.name] = found
            warnings += [f"Egg counts of {group.name}: {warning}" for warning in found.warnings()]
        else:
            force, triplets = _match(group, targets[group.name], entrants, renewal, assumptions, stream)
            if exceeded := np.count_nonzero((force == 0) & (targets[group.name] > 0)):
                warnings.append(
                    f"In {exceeded} of {count} villages, the worms that {group.name} bring from the younger "
                    "group already exceed their baseline prevalence. There they acquire no new worms."
                )
        entrants = stationary_strata(force, entrants, renewal, assumptions)
        biology.append(triplets)
        forces.append(force)
    villages = Villages(demography, assumptions, np.stack(biology, axis=1), np.stack(forces, axis=1))
    if not villages.force.any(axis=1).all():
        raise InputError(
            "baseline: nobody is infected, so there is nothing to project. Give a prevalence above 0."
        )
    return Calibration(villages, posteriors, warnings)


def _targets(
    demography: Demography,
    assumptions: Assumptions,
    baseline: Mapping[str, Span],
    egg_counts: Mapping[str, Array],
    count: int,
    rng: np.random.Generator,
) -> dict[str, Array]:
    """Each group's baseline egg prevalence, by village."""
    targets = {name: np.full(count, np.mean(counts > 0)) for name, counts in egg_counts.items()}
    for group in demography.groups:
        if span := baseline.get(group.name, group.baseline):
            targets.setdefault(group.name, draw_span(span, count, rng))
    others = assumptions.baseline_ratio * targets[demography.sentinel]
    return {name: targets.get(name, others) for name in demography.names}


def _match(
    group: Group,
    target: Array,
    entrants: Array,
    renewal: float,
    assumptions: Assumptions,
    rng: np.random.Generator,
) -> tuple[Array, Array]:
    """A force of infection and a biology for each village. Biology that cannot give the target is redrawn."""
    law = BIOLOGY[group.biology]
    force, triplets = np.full(len(target), np.nan), np.tile(np.array(law.mean, float), (len(target), 1))
    for _ in range(_REDRAWS if assumptions.uncertain_biology else 1):
        left = np.isnan(force)
        if assumptions.uncertain_biology:
            triplets[left] = law.draw(len(target), rng)[left]
        positive = EggCounts.of(triplets[left], assumptions).positive
        force[left] = force_for_prevalence(target[left], positive, entrants[left], renewal, assumptions)
        if not np.isnan(force).any():
            return force, triplets
    raise InputError(
        f"baseline.{group.name}: no force of infection gives an egg prevalence of "
        f"{target[np.isnan(force)].max():.3g}, because some hosts are new and some tests miss. Give a lower "
        "one."
    )
