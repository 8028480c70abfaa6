"""When the drone was charging, and by which plan: as recorded, as told, or as the track suggests."""

from __future__ import annotations

import dataclasses
import itertools
import math
from collections.abc import Iterator

import numpy as np

from ..model.arrays import Floats
from ..model.errors import InputError
from ..model.flight_log import FlightLog
from ..model.plan import Plan
from ..model.trajectory import Trajectory
from ..model.units import seconds
from .flight_record import Stint
from .plan_matching import path_distance, scheduled_start, visit
from .settings import LogSettings
from .timeline import XYZ, Timeline

_SAME_MOMENT_S = 0.25  # between a new plan's stamp and that of the transmitter message that goes with it
_MOST_CANDIDATES = 5
_ASTRAY_M = 10.0


@dataclasses.dataclass(frozen=True, eq=False)
class Schedule:
    """`timed` is false for a flight that kept to the path but not to its times, as a mission does.

    `open_start` and `open_end` are false where the user cut the flight there, and the plan is cut with it.
    """

    stints: list[Stint]
    timed: bool = True
    open_start: bool = True
    open_end: bool = True

    def passes(self) -> list[list[Stint]]:
        """The stints of each run through a plan."""
        groups: list[list[Stint]] = []
        for stint in self.stints:
            before = groups[-1][-1] if groups else None
            if before is None or before.plan is not stint.plan or stint.plan_time <= before.plan_time:
                groups.append([])
            groups[-1].append(stint)
        return groups

    def promises(self) -> Iterator[Stint]:
        """The stints stretched to cover each plan from its start until the next took over, and the last to its end."""
        for group in self.passes():
            for stint, following in itertools.zip_longest(group, group[1:]):
                from_start = stint is group[0] and (self.open_start or stint is not self.stints[0])
                early = stint.plan_time if from_start else 0.0
                end = stint.end if following is None else stint.begin + following.plan_time - stint.plan_time
                end = math.inf if stint is self.stints[-1] and self.open_end else end
                yield Stint(stint.begin - early, end, stint.plan, stint.plan_time - early)

    def unflown(self) -> Trajectory | None:
        """The rest of the last plan."""
        last = self.stints[-1]
        rest = Stint(0.0, math.inf, last.plan, last.plan_time + last.end - last.begin)
        return rest.planned if self.open_end and self.timed else None


def find_schedule(
    log: FlightLog, line: Timeline, given: Plan | None, settings: LogSettings, sketch: Floats, start: float | None
) -> Schedule:
    """`start` is when the logged setpoints began the plan, if they did."""
    low = -math.inf if settings.from_s is None else settings.from_s
    high = math.inf if settings.to_s is None else settings.to_s
    if not (spans := line.spans(low, high)):
        raise InputError(
            f"no poses lie between --from and --to; they are the log's own stamps, which run {_range(line)}"
        )
    if recorded := recorded_stints(log, line, given):
        return _clipped(recorded, spans, settings, line)
    if log.switches:
        raise InputError(f"the transmitter was never on in {log.name}, so no energy was sent")
    plans = [given] if given else list(dict.fromkeys(recorded.plan for recorded in log.plans[::-1]))
    if not plans:
        if settings.from_s is None and settings.to_s is None:
            log.remarks.notes.append("no charging window is recorded, so the whole log counts; see --from and --to")
        return Schedule([Stint(*span) for span in spans])
    latest = math.inf if settings.to_s is None else spans[-1][1]
    if settings.to_s is not None:
        sketch = line.sketch(spans[0][0], latest)
    if settings.from_s is None and start is not None and line.begin <= start < min(latest, line.end):
        plan = given or log.main_plan or plans[0]
        began = seconds(line.stamp(start))
        log.remarks.notes.append(f"no charging window is recorded; the autopilot's setpoints begin the plan at {began}")
        return Schedule([Stint(start, min(latest, start + plan.duration), plan)])
    if settings.from_s is None:
        return _matched(log, line, plans[:_MOST_CANDIDATES], sketch, latest)
    begin = spans[0][0] - (line.stamp(spans[0][0]) - settings.from_s if len(line.epochs) == 1 else 0)
    plan = given or next((r.plan for r in log.plans[::-1] if line.recorded_at(r) <= begin + line.max_gap), plans[-1])
    end = begin + plan.duration if settings.to_s is None else latest
    if end <= line.begin:
        raise InputError(f"from {seconds(low)} the plan is over before the log begins; its stamps run {_range(line)}")
    log.remarks.notes.append(f"the plan is taken to start at --from, {seconds(low)}")
    return Schedule([Stint(begin, end, plan)])


def recorded_stints(log: FlightLog, line: Timeline, given: Plan | None = None) -> list[Stint]:
    """By the transmitter's messages, or else by the executor's reference. None at all if the log has neither."""
    recorded = _switched(log, line) or _referenced(log, line)
    return recorded and _with_plans(recorded, log, line, given)


def _range(line: Timeline) -> str:
    ranges = [f"from {e.begin - e.offset:.2f} to {e.end - e.offset:.2f} s" for e in line.epochs[:3]]
    return ", then ".join(ranges)


def _switched(log: FlightLog, line: Timeline) -> list[Stint]:
    times = np.maximum.accumulate([line.time_of(switch) for switch in log.switches]).tolist()
    ends = [*times[1:], line.end][: len(times)]
    stints = [Stint(t, end, None, s.plan_time) for s, t, end in zip(log.switches, times, ends, strict=True) if s.on]
    overlapping = [stint for stint in stints if stint.end > max(stint.begin, line.begin) and stint.begin < line.end]
    if stints and not overlapping:
        raise InputError(
            f"the transmitter went on at {seconds(line.stamp(stints[0].begin))}, but the poses run {_range(line)}; "
            "they are on another clock, or the log ends too soon"
        )
    if overlapping and log.switches[-1].on:
        log.remarks.warnings.append("the log ends with the transmitter still on")
    return overlapping


def _referenced(log: FlightLog, line: Timeline) -> list[Stint]:
    """The executor publishes its reference only while charging."""
    if log.references is None or log.switches:
        return []
    spans: list[list[float]] = []
    for rows in log.references.batches():
        for time in line.times_of(rows[:, 0], rows[:, 4])[rows[:, 0] != 0].tolist():
            if not spans or time > spans[-1][1] + line.max_gap:
                spans.append([time, time])
            spans[-1][1] = max(time, spans[-1][1])
    log.remarks.notes.append("the transmitter is not recorded; it is taken to be on while there is a plan reference")
    return _running([Stint(begin, end) for begin, end in spans if end > begin])


def _running(stints: list[Stint]) -> list[Stint]:
    """With the plan's time running on from one to the next."""
    starts = itertools.accumulate((stint.end - stint.begin for stint in stints), initial=0.0)
    return [dataclasses.replace(stint, plan_time=start) for stint, start in zip(stints, starts, strict=False)]


def _with_plans(stints: list[Stint], log: FlightLog, line: Timeline, given: Plan | None) -> list[Stint]:
    plans = [(line.time_of(recorded), recorded.plan) for recorded in log.plans if recorded.active]
    if not plans and log.main_plan is not None:
        plans = [(-math.inf, log.main_plan)]
    if given is not None and not any(same_path(given.trajectory, plan.trajectory) for _, plan in plans):
        if plans:
            log.remarks.warnings.append("the plan given is not the one recorded in the log; it is used all the same")
        return [dataclasses.replace(s, plan=given) for s in (_running(stints) if len(plans) > 1 else stints)]
    if not plans:
        return stints
    split = []
    for stint in stints:
        current = [plan for time, plan in plans if time <= stint.begin + _SAME_MOMENT_S] or [plans[0][1]]
        stint = dataclasses.replace(stint, plan=current[-1])
        for time, plan in plans:
            if stint.begin + _SAME_MOMENT_S < time < stint.end - _SAME_MOMENT_S and plan is not stint.plan:
                split.append(dataclasses.replace(stint, end=time))
                stint = Stint(time, stint.end, plan)
        split.append(stint)
    return split


def same_path(ours: Trajectory, theirs: Trajectory) -> bool:
    return np.array_equal(ours.durations, theirs.durations) and np.array_equal(ours.positions, theirs.positions)


def _clipped(stints: list[Stint], spans: list[tuple[float, float]], settings: LogSettings, line: Timeline) -> Schedule:
    if settings.from_s is None and settings.to_s is None:
        return Schedule(stints)
    parts = [stint.between(*span) for stint in stints for span in spans]
    if not (kept := [part for part in parts if part.end > part.begin]):
        window = f"from {line.stamp(stints[0].begin):.2f} to {line.stamp(stints[-1].end):.2f} s"
        raise InputError(f"the transmitter was off between --from and --to; it was on {window}")
    return Schedule(kept, open_start=kept[0].begin == stints[0].begin, open_end=kept[-1].end == stints[-1].end)


def _matched(log: FlightLog, line: Timeline, plans: list[Plan], sketch: Floats, latest: float) -> Schedule:
    for plan in plans:
        if len(sketch) > 1 and (start := scheduled_start(plan.trajectory, sketch)) is not None:
            guess = "" if plan.trajectory.length > 1 else " (a guess, as the plan is one hover)"
            log.remarks.notes.append(
                f"no charging window is recorded; the track fits the plan best from {seconds(line.stamp(start))}{guess}"
                "; with no setpoints logged a constant lag cannot be seen, so the errors are at least those given"
            )
            return Schedule([Stint(start, min(latest, start + plan.duration), plan)])
    plan = plans[0]
    nearest = float(path_distance(plan.trajectory, sketch[:, XYZ]).min(initial=math.inf))
    if nearest > _ASTRAY_M:
        raise InputError(
            f"the track comes no closer to the plan than {nearest:.0f} m: it is another flight, or in another frame; "
            "see --origin, --anchor-local and --ground, or give --from to count it all the same"
        )
    begin, end = visit(plan.trajectory, sketch)
    log.remarks.warnings.append(
        "no charging window is recorded and the track does not keep the plan's times, as in a mission; charging is "
        f"taken to last from reaching the plan at {seconds(line.stamp(begin))} to leaving it at "
        f"{seconds(line.stamp(end))} (see --from and --to)"
    )
    return Schedule([Stint(begin, end, plan)], timed=False)
