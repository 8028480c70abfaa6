"""Making optimised flights keep apart: drones take turns at the pads, and elsewhere swerve round each other."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence

import numpy as np

from ..control import Control
from ..relief_field import ReliefField
from ..search import tuning
from .best_job import BestJob
from .clashes import loosened, walls
from .courses import in_turn
from .goal import Goal
from .joint import Layout, parted, polished
from .scheduling import Slot, Sortie, scheduled


class Parting:
    def __init__(self, goal: Goal, best: BestJob, control: Control) -> None:
        self.goal, self.field, self.best, self.control = goal, goal.field, best, control
        self._relief = isinstance(goal.field, ReliefField)
        self._gentle = tuning.ROUNDS[1][0] if self._relief else 1.0

    def run(self, layout: Layout) -> None:
        """Where there is no room to swerve, drones take turns there too."""
        turns = self._taking_turns(layout, only_at_pads=True)
        score, need = -math.inf if turns is None else self.swerve(*turns).score, self.goal.need
        if need and 0 < score < need * (1 - tuning.WORTH_AIMING):  # slowing all down is a dear way to make that up
            again = Parting(Goal(self.field, need * need / score), self.best, self.control)
            if turns := again._taking_turns(again._polished(layout, self._gentle), only_at_pads=True):
                again.swerve(*turns)
        elif score == -math.inf and (turns := self._taking_turns(layout, only_at_pads=False)) is not None:
            self.best.offer(self.field, in_turn(self.field, turns[0].courses, turns[1], tidy=True))

    def slots(self, layout: Layout, only_at_pads: bool = True) -> list[Slot] | None:
        sorties = [Sortie(course.drone, course.aloft, course.track.path(self.field)) for course in layout.courses]
        return scheduled(sorties, self.best.separation, only_at_pads)

    def placed(self, layout: Layout, slots: Sequence[Slot]) -> tuple[Layout, list[float]]:
        """With its courses in the order flown, and how long each waits on its pad."""
        courses = [layout.courses[slot.number].held(self.field, slot.wait_s) for slot in slots]
        waits = [slot.wait_s * (not course.aloft) for slot, course in zip(slots, courses, strict=True)]
        return dataclasses.replace(layout, courses=courses), waits

    def swerve(self, layout: Layout, waits: Sequence[float]) -> Layout:
        """A round that fails is tried again for a part of the way, as a long move can be past the engine."""
        field, separation = self.field, self.best.separation
        near = walls(field, layout.courses, in_turn(field, layout.courses, waits), separation).fixed
        own = np.split(near, np.cumsum([len(course.track.durations) for course in layout.courses])[:-1])
        courses = [loosened(field, each, fixed, separation) for each, fixed in zip(layout.courses, own, strict=True)]
        layout, share, failures = dataclasses.replace(layout, courses=courses, score=-math.inf), 1.0, 0
        relief_moves = [move for move, _ in tuning.ROUNDS + tuning.MENDING_ROUNDS]
        moves = relief_moves if self._relief else [1.0] * tuning.PARTINGS
        while moves and failures < tuning.PARTING_FAILURES:
            layout = dataclasses.replace(layout, courses=[course.tidied(field) for course in layout.courses])
            flights, effort = in_turn(field, layout.courses, waits), tuning.PARTING[layout.score > -math.inf]
            limits = walls(field, layout.courses, flights, separation)
            found = parted(field, layout, flights, limits, share, effort, self.control, moves[0])
            self.control.report("separation", 0.9)
            if found.score == -math.inf:
                share, failures = share * tuning.PARTING_SHARE, failures + 1
                moves[0] *= tuning.PARTING_SHARE
            elif share < 1:
                layout, share = dataclasses.replace(found, score=-math.inf), min(1.0, share / tuning.PARTING_SHARE)
            else:
                merit = self.best.offer(field, in_turn(field, found.courses, waits, tidy=True))
                settled = merit > -math.inf and found.score < layout.score * (1 + tuning.PARTING_GAIN)
                layout, moves = found, [] if settled else moves[1:]
            self.control.check()
        return layout

    def _taking_turns(self, layout: Layout, only_at_pads: bool) -> tuple[Layout, list[float]] | None:
        """With the waits that keep drones apart, and time and battery left for those and for swerves."""
        move = tuning.ROUNDS[-1][0] if self._relief and not only_at_pads else self._gentle
        drones = list(dict.fromkeys(course.drone for course in layout.courses))
        for attempt in range(tuning.STAGGERINGS):
            if attempt or drones[0].fresh_j < math.inf:
                layout = self._polished(layout, move)
            slots = None if layout.score == -math.inf else self.slots(layout, only_at_pads)
            if slots is None:
                break
            late = max(slot.flight.end_s for slot in slots) - layout.horizon
            if late <= 0 or self.goal.need:
                return self.placed(layout, slots)
            waited = dict.fromkeys(drones, 0.0)
            for slot in slots:
                waited[layout.courses[slot.number].drone] += slot.wait_s
            everyone = late * max(attempt - 1, 0)  # when it is not enough that those who wait fly less
            waits = {drone: max(layout.waits.get(drone, 0.0), waited[drone]) + everyone for drone in drones}
            layout = dataclasses.replace(layout, waits=waits)
        return None

    def _polished(self, layout: Layout, move: float) -> Layout:
        """Gently if that works; but a flight with no hover to give up has to shrink, which takes longer moves."""
        field, layout, spare = self.field, self.goal.retimed(layout), tuning.BATTERY_SPARE
        found = polished(field, layout, tuning.PARTING[1], self.control, move, spare)
        if found.score == -math.inf:
            found = polished(field, layout, tuning.PARTING[0], self.control, 1.0, spare)
            for closer, effort in tuning.ROUNDS if self._relief and found.score > -math.inf else ():
                found = polished(field, found, effort, self.control, closer, spare) if closer >= move else found
        self.control.check()
        return found
