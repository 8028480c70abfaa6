"""A shape's scores: by quadrature while it is optimised, exactly afterwards, and the work that either counts as."""

from collections.abc import Callable

import numpy as np

from ...model.arrays import Floats, Ints, batches, counted_out, gauss_legendre, norms
from ...model.trajectory import Trajectory
from ..control import Control
from ..field import Field
from ..floor_limits import add_floor
from ..interior_point.method import Effort, Solution, optimise
from ..interior_point.objective import CACHE
from ..interior_point.program import Program
from ..relief_field import ReliefField
from . import tuning

_NODES, _WEIGHTS = gauss_legendre(3)


def optimised(
    field: Field,
    program: Program,
    prices: Floats,
    effort: Effort,
    control: Control,
    exact: Floats | None,
    interim: Callable[[Solution], None] | None = None,
) -> Solution:
    """`interim` gets the best point every few seconds' work, so that a stop does not lose all of a long run."""
    due = control.work + tuning.INTERIM_WORK

    def on_step(best: Solution) -> None:
        nonlocal due
        control.work += tuning.step_work(field, program)
        if interim is not None and best.score > -np.inf and control.work > due:
            interim(best)
            due = control.work + tuning.INTERIM_WORK

    return optimise(field, program.close(), prices, effort, control, exact, on_step)


def exact_energy(field: Field, trajectory: Trajectory, control: Control) -> Floats:
    """The evaluator's joules for a trajectory in metres, given up on a stop only if it is long."""
    total = np.zeros(len(field.scenario.receivers))
    for rows in batches(len(trajectory), len(total), CACHE):
        if rows.start * len(total) > tuning.PAIRS_AFTER_STOP:
            control.check()
        total += field.scenario.energy_model.segment_energy(trajectory, rows).sum(axis=0)
    control.work += tuning.WORK_PER_EXACT_PAIR * len(trajectory) * len(total)
    return total


def exact_scores(field: Field, path: Trajectory, control: Control) -> Floats:
    """For a path in the field's units."""
    return field.base + field.scores(exact_energy(field, field.flown(path), control))


def pieces(field: Field, begins: Floats, ends: Floats, longest: float) -> tuple[Ints, Floats, Floats]:
    """Cut legs into pieces of at most `longest` clearances: the leg, and start and size as fractions of it.

    Pieces grow with the distance to the receivers, so a long empty leg needs few.
    """
    lengths = norms(ends - begins)
    leg, first, size = np.arange(len(begins)), np.zeros(len(begins)), np.ones(len(begins))
    while True:
        middles = begins[leg] + (ends - begins)[leg] * (first + size / 2)[:, None]
        wanted = lengths[leg] * size / (longest * np.maximum(field.clearance(middles), 0.05))
        parts = np.where(wanted > 1.25, np.ceil(wanted).clip(max=3), 1).astype(int)
        if (parts == 1).all():
            return leg, first, size
        within = counted_out(parts)[1]
        leg, size = np.repeat(leg, parts), np.repeat(size / parts, parts)
        first = np.repeat(first, parts) + within * size


def keep_above_floor(field: Field, program: Program, index: Ints, corners: Floats, legs: Floats, move: float) -> None:
    """As `add_floor`, in pieces that are short near the receivers, where height costs most. Level flight needs none."""
    if isinstance(field, ReliefField):
        bezier = corners @ program.points[index]
        add_floor(
            field, program, index, corners, legs, pieces(field, bezier[:, 0], bezier[:, 2], tuning.FLOOR_PIECE), move
        )


def quadrature(field: Field, begins: Floats, ends: Floats) -> tuple[Ints, Floats, Floats]:
    """Gauss-Legendre samples along legs: the leg, the fraction along it, and the weight."""
    leg, first, size = pieces(field, begins, ends, tuning.QUADRATURE_PIECE)
    return np.repeat(leg, 3), (first[:, None] + size[:, None] * _NODES).ravel(), np.outer(size, _WEIGHTS).ravel()
