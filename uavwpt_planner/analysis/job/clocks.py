"""Putting flights that were logged on different clocks on one."""

from __future__ import annotations

import itertools
from collections.abc import Hashable

from ...model.errors import InputError
from ...model.flight_log import Remarks
from ...model.units import seconds
from .vehicle import Spell

_DATE_S = 1e9  # a clock that reads more than this tells the date, and has not just been started
_SAME_DATE_S = 60.0  # dated flights that keep the plan's order to within this are believed
_SAME_CLOCK_S = 1.0  # others, if they keep it to within this
_TOUCHING_S = 1.0  # by which two logs of one flight's halves may overlap


def date_of(spell: Spell) -> float | None:
    begin = spell.begin + _to_clock(spell)
    return begin if begin > _DATE_S else None


def set_clocks(spells: list[Spell], rule: str, remarks: Remarks) -> float:
    """Sets `to_job`, so that the first take-off is at 0, and sorts the spells. Gives the time of the plan's 0."""
    groups: dict[Hashable, list[Spell]] = {}
    for spell in spells:
        groups.setdefault(_clock_of(spell, rule), []).append(spell)
    first, *others = sorted(groups.values(), key=lambda group: min(map(_planned_start, group)))
    common = _by_plan(first)
    common = -min(spell.begin + _to_clock(spell) for spell in first) if common is None else common
    dated: dict[int, float] = {}  # what each drone's dates need, to be on the job's clock
    placed: list[Spell] = []
    for group in (first, *others):
        is_dated, own = date_of(group[0]) is not None, _by_plan(group)
        both_dated = is_dated and date_of(first[0]) is not None
        agrees = both_dated if own is None else abs(own - common) <= (_SAME_DATE_S if both_dated else _SAME_CLOCK_S)
        if group is first:
            offset = common
        elif rule == "auto" and is_dated and group[0].drone in dated:
            offset = dated[group[0].drone]
        elif rule == "auto" and agrees:
            offset = common
            remarks.notes.append("the logs' stamps are taken to be on one clock (see --clock)")
        else:
            offset = _in_turn(group, own, placed)
        for spell in group:
            spell.to_job = _to_clock(spell) + offset
            dated |= {spell.drone: offset} if is_dated else {}
        placed += group
    spells.sort(key=lambda spell: (spell.begin + spell.to_job, spell.drone))
    _refuse_doubles(spells)
    start = spells[0].begin + spells[0].to_job
    for spell in spells:
        spell.to_job -= start
    return -start


def _clock_of(spell: Spell, rule: str) -> Hashable:
    log, line = spell.vehicle.log, spell.vehicle.line
    if rule == "stamps":
        return None
    if rule == "plan" or log.clock is None or len(line.epochs) > 1:
        return spell.vehicle, sum(epoch.begin <= (spell.begin + spell.end) / 2 for epoch in line.epochs)
    return log.clock.name


def _to_clock(spell: Spell) -> float:
    clock = spell.vehicle.log.clock
    return spell.to_stamp + (0.0 if clock is None or len(spell.vehicle.line.epochs) > 1 else clock.offset)


def _planned_start(spell: Spell) -> float:
    return float("inf") if spell.planned is None or not spell.stints else spell.planned.path_start_s


def _by_plan(group: list[Spell]) -> float | None:
    """What puts the group's clock on the job's, if its first planned flight began charging on time."""
    known = [spell for spell in group if spell.planned is not None and spell.stints]
    spell = min(known, key=lambda spell: spell.begin + _to_clock(spell), default=None)
    if spell is None:
        return None
    return _planned_start(spell) - (spell.stints[0].begin - spell.stints[0].plan_time + _to_clock(spell))


def _in_turn(group: list[Spell], by_plan: float | None, placed: list[Spell]) -> float:
    """As planned, but not before the drone's earlier sorties are over; with no plan, after all that went before."""
    first = min(group, key=lambda spell: spell.begin + _to_clock(spell))
    if by_plan is not None:
        placed = [s for s in placed if s.drone == first.drone and _planned_start(s) < _planned_start(first)]
    free = [spell.end + spell.to_job - first.begin - _to_clock(first) for spell in placed]
    how = "to come after the others" if by_plan is None else "to start as planned"
    first.vehicle.log.remarks.warnings.append(
        f"its clock is its own, so it is taken {how}; the timeline, the closest approach and what drones add "
        "together rest on that (see --clock)"
    )
    return max(free if by_plan is None else [by_plan, *free])


def _refuse_doubles(spells: list[Spell]) -> None:
    for before, after in itertools.pairwise(sorted(spells, key=lambda spell: spell.drone)):
        overlap = before.end + before.to_job - after.begin - after.to_job
        if before.drone == after.drone and before.vehicle is not after.vehicle and overlap > _TOUCHING_S:
            raise InputError(
                f"{before.vehicle.log.label} and {after.vehicle.log.label} both hold uav{after.drone} for "
                f"{seconds(overlap)} of the job, which would count twice; give one log of each flight"
            )
