"""Draw the gallery: python docs/gallery/draw.py FOLDER [--check] [NAME ...]

Each diagram is computed once and kept in FOLDER. The figures go to docs/images. With --check, the regions are
also compared with what `attractor` finds at random places in them.
"""

import argparse
from pathlib import Path

import numpy as np
import shapely

import dynsys
from dynsys.output.storage import write_json
from dynsys.verbs.diagrams.regions.cutting import shape_of, values_at

HERE = Path(__file__).parent
DIAGRAMS = {
    "bazykin": (HERE / "bazykin.toml", {"alpha": (0, 1), "delta": (0, 0.6)}),
    "morris-lecar": (HERE / "morris-lecar.toml", {"I": (-30, 270), "V3": (-5, 25)}),
    "saturated-treatment": (HERE / "saturated-treatment.toml", {"beta": (0.001, 0.03), "r": (0, 8)}),
    "food-chain": (HERE / "food-chain.toml", {"d1": (0.36, 1), "d2": (0.004, 0.018)}),
    "seasonal-seir": ("seasonal-seir", {"epsilon": (0, 0.3), "beta0": (200, 3000)}),
    "snail": ("snail", {"epsilon": (0, 1), "beta": (3e-6, 5e-5, "log")}),
}
PLACES, STARTS = 2, 12


def kept(name: str, folder: Path) -> dynsys.Diagram:
    path = folder / f"{name}.json"
    if not path.exists():
        write_json(path, dynsys.diagram(*DIAGRAMS[name], processes=1).to_dict())
    return dynsys.Diagram.load(path)


def random_places(diagram: dynsys.Diagram, region, random: np.random.Generator) -> list[dict[str, float]]:
    shape = shape_of(region, diagram.axes)
    low, high = np.reshape(shape.bounds, (2, 2))
    places = random.uniform(low, high, (200_000, 2))
    places = values_at(diagram.axes, places[shapely.contains_xy(shape, *places.T)][:PLACES])
    return [dict(zip(region.inside, place.tolist(), strict=True)) for place in places]


def simulated(diagram: dynsys.Diagram, region, place: dict, random: np.random.Generator) -> tuple[list, bool]:
    """Each fate's kind, period and states, from starts around the model's own and the region's."""
    model = diagram.model.with_values(place)
    centres = [model.initial_state(), *(list(start.values()) for start in region.starts)]
    spreads = np.geomspace(0.01, 2, STARTS)
    states = [np.add(c, 1e-30) * np.exp(s * random.normal(size=len(c))) for c in centres for s in spreads]
    starts = [dict(zip(model.states, state, strict=True)) for state in states]
    fates = dynsys.attractor(model, starts=starts, effort=0.25).coexisting
    is_forced = any(len(fate.section[model.states[0]]) for fate in fates)
    present = [[x for x in model.states if abs(fate.maximum[x]) > 1e-9] for fate in fates]
    found = ((f.kind, (is_forced and f.returns) or 0, own) for f, own in zip(fates, present, strict=True))
    return sorted(found), is_forced


def _within(some: list, others: list) -> bool:
    return all(each in others for each in some)


def check(name: str, diagram: dynsys.Diagram) -> None:
    """Neither the number of like attractors is compared, nor a free cycle's doublings."""
    random, rows = np.random.default_rng(0), []
    for region in diagram.regions:
        for place in random_places(diagram, region, random):
            found, is_forced = simulated(diagram, region, place, random)
            named = sorted(
                (a.kind, (is_forced and a.multiple) or 0, list(a.present)) for a in region.attractors
            )
            rows.append(
                (region.share, _within(found, named) and _within(named, found), _within(named, found))
            )
            if not rows[-1][1]:
                print(f"  {region.label}, {region.description}, at {place}: {[each[:2] for each in found]}")
    shares, is_exact, has_all = np.transpose(rows)
    print(
        f"{name}: {len(diagram.regions)} regions, {len(rows)} places. All that is named is found at "
        f"{has_all.sum():.0f}, and nothing else at {is_exact.sum():.0f} "
        f"({shares @ is_exact / PLACES:.0%} of the area).",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*", default=list(DIAGRAMS))
    parser.add_argument("--check", action="store_true")
    given = parser.parse_intermixed_args()
    for name in given.names:
        diagram = kept(name, given.folder)
        diagram.plot().figure.savefig(HERE.parent / "images" / f"gallery-{name}.png", dpi=140)
        if name == "morris-lecar":
            dynsys.portrait_sheet(diagram).savefig(HERE.parent / "images" / "gallery-portraits.png", dpi=140)
        if given.check:
            check(name, diagram)


if __name__ == "__main__":
    main()
