"""Planning for a given duration, by any method."""

from __future__ import annotations

import dataclasses
from importlib import import_module

from ...model.errors import warn
from ...model.plan import Plan
from ...model.scenario import Scenario
from ...model.trajectory import Trajectory
from ..bounds import travel
from ..bounds.relaxation import Relaxation, relax
from ..bounds.rings import Ends
from ..bounds.speed_limit import speed_bound
from ..control import Control
from ..field import Field
from ..limits import plainest, within_limits
from ..relief_field import ReliefField, field_of
from ..search.path_search import PathSearch, Shape
from ..search.relief_search import ReliefSearch


@dataclasses.dataclass
class Memory:
    """What one solve leaves for the next of the same job at another duration, with nothing delivered before."""

    relaxation: Relaxation | None = None
    shape: Shape | None = None
    duration: float = 0.0  # that the shape was made for
    trial: bool = False  # whether only the path matters, and not its bound

    def relax(self, field: Field, control: Control) -> Relaxation:
        known = self.relaxation or relax(field, control.share(0.4))
        scale = field.duration / known.times.sum()
        self.relaxation = dataclasses.replace(known, times=known.times * scale, upper_bound=known.upper_bound * scale)
        return self.relaxation

    def most_score(self, field: Field, relaxation: Relaxation, control: Control) -> float:
        if self.trial:
            return relaxation.upper_bound
        return travel.most_score(field, relaxation, Ends.of(field), control.share(0.2))


def solve(
    scenario: Scenario,
    control: Control,
    memory: Memory | None = None,
    effort: float = 1.0,
    rival: Trajectory | None = None,
) -> Plan:
    """`effort` scales the default solver's search, which returns the valid trajectory `rival` if it finds no better."""
    field, memory, method = field_of(scenario), memory or Memory(), scenario.settings.method
    if method == "multi-hover":
        relaxation = memory.relax(field, control)
        trajectory = Trajectory.hovering(scenario.settings.altitude, relaxation.points, relaxation.times)
        return Plan.evaluate(scenario, trajectory, relaxation.upper_bound)
    if method != "auto" and not field.pooled:
        return _by_the_paper(field, control, memory)

    search = (
        ReliefSearch(field, control, rival) if isinstance(field, ReliefField) else PathSearch(field, control, rival)
    )
    if memory.relaxation is None and (search.large or field.accel is not None):
        search.sketch()
    bound = speed_bound(field)
    control.report("hover points", 0, search.best.score, bound)
    relaxation = memory.relax(field, control)
    bound = min(bound, relaxation.upper_bound)
    proven = min(bound, memory.most_score(field, relaxation, control))
    control.report("bound", 0.25, upper_bound=proven)
    if not control.stopped():
        search.search(relaxation, bound, effort, memory.shape if search.can_stretch(memory.duration) else None)
    if search.shape is not None:
        memory.shape, memory.duration = search.shape, field.duration
    energy = dict(zip(scenario.receivers.ids, search.best.energy.tolist(), strict=True))
    return Plan(scenario, search.best.trajectory, energy, proven)


def _by_the_paper(field: Field, control: Control, memory: Memory) -> Plan:
    scenario = field.scenario
    fallback = plainest(scenario)
    module = import_module("..paper." + scenario.settings.method.replace("-", "_"), __package__)
    if hasattr(module, "check"):
        module.check(scenario)
    relaxation = memory.relax(field, control)
    trajectory = module.solve(scenario, relaxation, control)
    if not within_limits(scenario, trajectory):
        warn(f"{scenario.settings.method} broke a limit of this job, so this is only the most direct flight; use auto")
        trajectory = fallback
    return Plan.evaluate(scenario, trajectory, min(memory.most_score(field, relaxation, control), speed_bound(field)))
