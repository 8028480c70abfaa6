"""A program's scores and their derivatives: the part of a step whose work is samples times receivers."""

from __future__ import annotations

import numpy as np

from ...model.arrays import Floats, batches
from ..control import Control
from ..power_curve import InverseSquare
from .objective import CACHE, Objective, bending, lift
from .program import Program

_FEWEST_RECEIVERS = 24  # in a batch: shorter rows waste the processor's vector units


class Scores:
    """Each evaluation also fills `gradients`, which has a row for each variable and a column for each score."""

    def __init__(self, objective: Objective, program: Program, gradients: Floats, control: Control) -> None:
        self.objective, self.gradients, self.control = objective, gradients, control
        self.spread = program.matrix[: program.sample_rows].T.tocsr()
        count = program.sample_count
        self.batches = batches(len(objective.xy), count, max(CACHE, _FEWEST_RECEIVERS * count))
        self.gained = np.ascontiguousarray(objective.moments[:, :3].T * objective.gain)
        self.levers = np.zeros((2, 3, count))  # times 1, x and y of a receiver: twice a sample's time times dx and dy
        self.space = np.empty(program.sample_rows * self.batches[0].stop)  # reused, as fresh memory is slow
        self.falls_steadily = objective.link is None and isinstance(objective.profile, InverseSquare)

    def at(self, samples: Floats, prices: Floats) -> tuple[Floats, tuple[Floats, Floats, Floats], Floats, Floats]:
        """The scores without their base, for samples given as rows of time and coordinates.

        Then for each sample: the priced power's second derivatives, how strongly the receivers pull it, and the
        squared distance to those that do.
        """
        objective, time, points = self.objective, samples[0], samples[1:].T
        lifted, moments = lift(points), (prices * objective.gain)[:, None] * objective.moments
        self.levers[0, 1] = self.levers[1, 2] = -2 * time
        self.levers[:, 0] = 2 * time * samples[1:3]
        scores, bend = np.empty(len(objective.xy)), np.zeros((len(time), moments.shape[1]))
        worth, fall, pull = np.zeros((3, len(time)))
        if objective.pooled:
            self.gradients[:] = 0
        for which in self.batches:
            self.control.check()
            s, weights, gain = objective.squared_distances(lifted, which), moments[which, 0], objective.gain[which]
            g, slope, curvature, rise = objective.derivatives(points, s, which)
            scores[which] = time @ g
            worth, fall, bend = worth + g @ weights, fall + slope @ weights, bend + curvature @ moments[which]
            pull = -fall if self.falls_steadily else pull + np.maximum(-slope, 0.5 * g / s) @ weights
            terms = self.space[: len(samples) * s.size].reshape(len(samples), *s.shape)
            np.multiply(g, gain, out=terms[0])
            np.matmul(self.levers.transpose(0, 2, 1), self.gained[:, which], out=terms[1:3])
            terms[1:3] *= slope
            if rise is not None:
                terms[3] = rise * time[:, None] * gain
            own = self.spread @ terms.reshape(-1, len(gain))
            if objective.pooled:
                self.gradients[:, 0] += own.sum(axis=1)
            else:
                self.gradients[:, which] = own
        return objective.pool(scores * objective.gain), bending(points, fall, bend), 2 * pull, worth / pull
