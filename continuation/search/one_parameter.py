"""All the branches in one parameter."""

from collections.abc import Iterator
from dataclasses import dataclass

from continuation.branches import BranchWatcher
from continuation.family import Family
from continuation.follower import Event
from continuation.problem import Solution
from continuation.search.offshoots import new_branch
from continuation.search.seeds import ROOT_POSITIONS, Seeder
from continuation.search.survey import Survey, place

_SIMULATED_POSITIONS = (0.2679, 0.7321, 0.5236, 0.9553, 0.0427, 0.1716, 0.3981, 0.8452, 0.1072, 0.6284)


@dataclass
class BranchSurvey(Survey):
    cycles: bool = True
    """Whether periodic orbits are sought beyond the equilibria, or beyond the orbits of the forcing's
    period."""

    stride: float = 1.0

    def watcher(self) -> BranchWatcher:
        return BranchWatcher(self.atlas, self.stride)

    def offshoots(self, event: Event) -> Iterator[Solution | None]:
        solution = event.solution
        is_doubling = event.type == "PD" and self.may_double(solution)
        if event.type in ("BP", "BPC") or (self.cycles and (is_doubling or event.type == "H")):
            start = new_branch(str(event.type), solution)
            is_inside = 0.01 < solution.q[0] < 0.99 and event.type in ("H", "PD")
            if start is None and is_inside:
                self.report_gap(
                    f"No branch could be started from the {event.type} point at {place(solution)}."
                )
            yield start

    def search(self, family: Family, seeder: Seeder, *, thorough: bool = True) -> None:
        """The cheaper and more basic starts come first, so that most later ones are found to be known."""
        costly = family.forcing is not None and not family.is_map
        self.explore(
            seeder.from_roots(family, self.atlas, ROOT_POSITIONS[: 1 if costly and not thorough else None])
        )
        if (self.cycles or not self.traces) and not self.is_exhausted():
            positions = _SIMULATED_POSITIONS[: None if thorough else 2]
            starts = filter(None, seeder.from_simulation(family, positions, 2**self.depth))
            self.explore(sorted(starts, key=lambda start: start.problem.base.measure(start.u).period or 0))
