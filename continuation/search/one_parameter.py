"""All the branches in one parameter."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from continuation.branches import BranchWatcher
from continuation.family import Family
from continuation.follower import Event
from continuation.problem import Solution
from continuation.search.offshoots import new_branch
from continuation.search.seeds import ROOT_POSITIONS, Seeder
from continuation.search.survey import Survey, place

SIMULATED_POSITIONS = (0.4142, 0.7321, 0.1892, 0.9553, 0.0427)


@dataclass
class BranchSurvey(Survey):
    cycles: bool = True
    """Whether periodic orbits are sought beyond the equilibria, or beyond the orbits of the forcing's period."""

    def watcher(self) -> BranchWatcher:
        return BranchWatcher(self.atlas)

    def offshoots(self, event: Event) -> Iterator[Solution | None]:
        solution = event.solution
        is_doubling = event.type == "PD" and self.may_double(solution)
        if event.type in ("BP", "BPC") or (self.cycles and (is_doubling or event.type == "H")):
            start = new_branch(str(event.type), solution)
            is_inside = 0.01 < solution.q[0] < 0.99 and event.type in ("H", "PD")
            if start is None and is_inside:
                self.report_gap(
                    f"The branch that leaves the {event.type} point at {place(solution)} could not be started."
                )
            yield start

    def search(
        self,
        family: Family,
        seeder: Seeder,
        known: Iterable[Solution | None] = (),
        simulated: Sequence[float] = SIMULATED_POSITIONS,
    ) -> None:
        """The cheaper and more basic starts come first, so that most later ones are found to be known."""
        self.explore(seeder.from_roots(family, self.atlas, ROOT_POSITIONS))
        self.explore(known)
        if self.cycles or not self.traces:
            starts = filter(None, seeder.from_simulation(family, simulated, 2**self.depth))
            self.explore(sorted(starts, key=lambda start: start.problem.base.measure(start.u).period or 0))
