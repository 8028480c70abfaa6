"""The one running count of energy, for the simulator, the executor and the analysis alike."""

from __future__ import annotations

import math
from collections import Counter, deque
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from ..arrays import Floats, batches, norms
from ..trajectory import Trajectory
from .energy import EnergyModel
from .harvester import ConstantHarvester
from .overlap import overlap_energy
from .transmitter import KEPT_STEPS, Step, Transmitter

_SLOT_S, _KEPT_SLOTS = 0.5, 512  # what drones add together is counted again, by the slot, when news of one is late
_BATCH_PAIRS = 20_000  # steps times receivers to evaluate at once: cheap by the step, yet no delay to a setpoint
_JUMP_M, _FASTEST = 2.0, 60.0  # m beyond what so many m/s explain, or twice the planned speed
_SURELY_ABOVE_M = 1.0
_SHORT = 0.03  # of the distance to the receivers; the midpoint's power is then the mean to about 1e-4


def is_jump(distance: float, elapsed: float, planned_speed: float) -> bool:
    """Whether a step between two poses is the estimate moving, and not the drone."""
    return distance > _JUMP_M + max(_FASTEST, 2 * planned_speed) * elapsed


def step_energy(model: EnergyModel, pieces: Trajectory, rows: slice) -> Floats:
    """Joules by step. Where there is no closed form, quadrature is wasted on centimetres."""
    if model.has_closed_form:
        return model.segment_energy(pieces, rows)
    durations, begins, ends = pieces.durations[rows], pieces.positions[rows], pieces.end_positions[rows]
    energy = model.power((begins + ends) / 2) * durations[:, None]
    nearest = begins[:, 2] - model.receivers[:, 2].max()
    if (among := nearest < _SURELY_ABOVE_M).any():  # on a slope, receivers are beside and above the drone
        nearest[among] = norms(begins[among, None] - model.receivers).min(axis=1)
    long = pieces.top_speeds[rows] * durations >= _SHORT * model.antennas.detail * nearest
    if long.any():
        motion = pieces.velocities[rows][long], pieces.accelerations[rows][long]
        energy[long] = model.segment_energy(Trajectory(durations[long], begins[long], *motion))
    return energy


class EnergyMeter:
    """Joules by receiver id, which outlast changes of the receivers and of the link.

    Poses are joined by straight lines on their stamps. Nothing is counted across a gap longer than `max_gap`, a clock
    that jumps back or a position that jumps; `breaks` counts those, and `dropped` the poses that were unusable.
    `lossy_breaks` counts those with the transmitter on at either end, and so not the wait between two sorties.

    Several drones are told apart by `uav`, and share a clock. Their radio powers add before the harvester, in
    whichever order their poses come. Each starts as `on` says; `charging_s` adds up their times.
    """

    def __init__(self, max_gap: float = 1.0, on: bool = True, delivered_j: Mapping[str, float] | None = None) -> None:
        self.max_gap = max_gap
        self.planned_speed = 0.0
        self.stamp = 0.0
        self.charging_s = 0.0
        self.breaks: Counter[str] = Counter()
        self.lossy_breaks: Counter[str] = Counter()
        self.dropped: Counter[str] = Counter()
        self._starts_on = on
        self._transmitters: dict[str, Transmitter] = {}
        self._model: EnergyModel | None = None
        self._ids: Sequence[str] = ()
        self._energy: Floats = np.zeros(0)
        self._former = dict(delivered_j or {})
        self._due: deque[tuple[int, Step]] = deque(maxlen=3 * KEPT_STEPS)  # to add (1) or take back (-1)
        self._overlaps: dict[int, Floats] = {}  # joules by slot, which are in `_energy`
        self._closed_slot = -math.inf  # this and those before are no longer kept, and stay as they were counted

    def transmitter(self, uav: str = "") -> Transmitter:
        if uav not in self._transmitters:
            self._transmitters[uav] = Transmitter(self._starts_on, self._count)
        return self._transmitters[uav]

    @property
    def on(self) -> bool:
        """Of a drone that flies alone, as is `position`."""
        return self.transmitter().on

    @on.setter
    def on(self, on: bool) -> None:
        self.transmitter().on = on

    @property
    def position(self) -> Floats | None:
        return self.transmitter().position

    @property
    def positions(self) -> dict[str, Floats]:
        return {uav: each.position for uav, each in self._transmitters.items() if each.position is not None}

    def measure(self, ids: Sequence[str], model: EnergyModel) -> None:
        """Count for these receivers from now on. One that left and comes back has its energy still."""
        self._former |= self.by_id()
        if self._overlaps and list(ids) != list(self._ids):
            columns = {name: k for k, name in enumerate(self._ids)}
            order = [columns.get(name, -1) for name in ids]
            self._overlaps = {slot: np.append(joules, 0)[order] for slot, joules in self._overlaps.items()}
        self._ids, self._model = ids, model
        self._energy = np.array([self._former.get(name, 0.0) for name in ids])

    def energy(self) -> Floats:
        self._settle()
        return np.maximum(self._energy, 0)

    def by_id(self) -> dict[str, float]:
        return dict(zip(self._ids, self.energy().tolist(), strict=True))

    def add_steps(self, steps: Trajectory, sign: int = 1) -> None:
        """Count one drone's straight steps between poses that are known to follow on."""
        assert self._model is not None
        for rows in batches(len(steps), len(self._ids), budget=50_000):
            self._energy = self._energy + sign * step_energy(self._model, steps, rows).sum(axis=0)

    def power(self, uavs: Iterable[str] | None = None) -> Floats:
        """Watts from those drones, or from all, where they were last."""
        radio_w = self.radio_power(uavs)
        return radio_w if self._model is None else self._model.harvester.output(radio_w)

    def radio_power(self, uavs: Iterable[str] | None = None) -> Floats:
        """The same before the harvester."""
        chosen = self._transmitters.values() if uavs is None else map(self.transmitter, uavs)
        places = [each.position for each in chosen if each.on and each.position is not None]
        if self._model is None or not places:
            return np.zeros(len(self._ids))
        return self._model.radio_power(places).sum(axis=0)

    def fly(self, pieces: Sequence[Trajectory], starts: Sequence[float], stamp: float) -> None:
        """Count pieces of paths exactly, which begin at `starts` and are over at `stamp`."""
        if self._model is not None and pieces:
            self._energy = self._energy + self._model.joint_energy(pieces, starts)
        self.stamp = stamp
        self.charging_s += sum(piece.duration for piece in pieces)

    def follow(self, stamp: float, position: Iterable[float], uav: str = "") -> None:
        drone = self.transmitter(uav)
        if stamp <= 0:
            self.dropped["zero stamp"] += 1
        elif not all(abs(value) < 1e12 for value in position):
            self.dropped["invalid position"] += 1
        elif drone.position is not None and -self.max_gap <= stamp - drone.stamp <= 0:
            self.dropped["out of order"] += 1
        else:
            self._advance(drone, stamp, np.array(position))

    def switch(self, on: bool, stamp: float, uav: str = "") -> None:
        """The transmitter went on or off at `stamp`, which may be before or after the latest pose."""
        self.transmitter(uav).switch(on, stamp)

    def _advance(self, drone: Transmitter, stamp: float, position: Floats) -> None:
        cause, elapsed, was_on = "", stamp - drone.stamp, drone.on
        if drone.position is None:
            pass
        elif elapsed < 0:
            cause = "clock jump"
            self._restart_clock(drone, stamp)
        elif elapsed > self.max_gap + 1e-6:  # stamps as floats are good to a fraction of a microsecond
            cause = "gap"
        elif is_jump(math.dist(position, drone.position), elapsed, self.planned_speed):
            cause = "position jump"
        drone.advance(stamp, position, joined=not cause)
        if cause:
            self.breaks[cause] += 1
            if was_on or drone.on:
                self.lossy_breaks[cause] += 1
        self.stamp = max(self.stamp, stamp)
        if len(self._due) >= min(KEPT_STEPS, _BATCH_PAIRS * len(self.positions) / max(len(self._ids), 1)):
            self._settle()

    def _restart_clock(self, drone: Transmitter, stamp: float) -> None:
        """Steps on the old clock were not flown together with those that will have the same stamps."""
        self._settle()
        drone.restart_clock(stamp)
        for each in self._transmitters.values():
            each.forget_track()
        self._overlaps, self._closed_slot, self.stamp = {}, -math.inf, stamp

    def _count(self, step: Step, sign: int) -> None:
        self._due.append((sign, step))
        self.charging_s = max(0.0, self.charging_s + sign * (step.end - step.begin))

    def _settle(self) -> None:
        """Evaluate the steps that are due in one batch, which costs far less than one by one."""
        if self._model is None:
            return
        for sign in (1, -1):
            if steps := [step for direction, step in self._due if direction == sign]:
                begins, ends, positions, velocities = map(np.array, zip(*steps, strict=True))
                self.add_steps(Trajectory(ends - begins, positions, velocities, np.zeros_like(velocities)), sign)
        if len(self.positions) > 1 and not isinstance(self._model.harvester, ConstantHarvester):
            self._count_overlaps(self._model)
        self._due.clear()

    def _count_overlaps(self, model: EnergyModel) -> None:
        touched = {k for _, step in self._due for k in range(int(step.begin / _SLOT_S), int(step.end / _SLOT_S) + 1)}
        slots = np.array(sorted(slot for slot in touched if slot > self._closed_slot), dtype=int)
        for run in np.split(slots, np.flatnonzero(np.diff(slots) > 1) + 1) if len(slots) else ():
            cuts = np.append(run, run[-1] + 1) * _SLOT_S
            tracks = [each.track(cuts[0]) for each in self._transmitters.values()]
            for slot, joules in zip(run.tolist(), overlap_energy(model, tracks, cuts), strict=True):
                self._energy = self._energy + joules - self._overlaps.pop(slot, 0)
                if joules.any():
                    self._overlaps[slot] = joules
        for slot in sorted(self._overlaps)[:-_KEPT_SLOTS]:
            self._closed_slot = slot
            del self._overlaps[slot]
