"""The regions in a diagram's summary."""

from collections.abc import Sequence

from dynsys.verbs.diagrams.regions.region import Region


def region_lines(regions: Sequence[Region]) -> list[str]:
    """With the empty line before them."""
    if not regions:
        return []
    lines, width = ["", "Regions"], max(len(region.description) for region in regions)
    for region in regions:
        place = ", ".join(f"{name} = {value:.5g}" for name, value in region.inside.items())
        lines.append(
            f"  {region.label:>2}  {region.description:<{width}}  {region.share:6.1%}, as at {place}"
        )
    if mixed := [region.label for region in regions if not region.uniform]:
        lines.append(f"  In {', '.join(mixed)} the attractors may change at borders that have no curve.")
    if any(a.kind in ("chaotic", "quasiperiodic") for region in regions for a in region.attractors):
        lines.append("  Chaos and tori are broken by periodic windows that are not drawn.")
    if (rest := 1 - sum(region.share for region in regions)) > 5e-4:
        lines.append(f"  {rest:.1%} is not named: its pieces are too small, or orbits did not settle there.")
    return lines
