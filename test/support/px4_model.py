"""The model vehicle, away from local zero, with a record of what it was told and where it went."""

from uavwpt_planner.flight.rehearsal.px4 import Px4Model

ORIGIN = (-33.9, 151.2)
STANDING = (7.0, -4.0, 1.2)  # local zero is not the launch spot


class Px4(Px4Model):
    def __init__(self, drag=0.3, lag=0.15, square_drag=0.0, standing=STANDING):
        super().__init__(ORIGIN, standing, drag, lag, square_drag)
        self.commands, self.setpoints, self.track = [], [], []

    def receive(self, position, velocity, acceleration):
        self.setpoints.append((self.time, position, velocity, acceleration))
        super().receive(position, velocity, acceleration)

    def command(self, command):
        self.commands.append(command)
        return super().command(command)

    def step(self, dt):
        super().step(dt)
        self.track.append((self.time, *self.position))
