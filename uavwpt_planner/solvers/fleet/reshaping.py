"""Changing the shapes of all a layout's courses between optimisations. Each keeps the time that it has."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable

import numpy as np

from ..field import Field
from ..search import polyline, spline, tuning
from ..search.path_search import Shape
from ..search.polyline import Polyline
from ..search.starts import shrunk
from .courses import course_of, with_ends_of
from .joint import Layout


def simplified(field: Field, layout: Layout, tolerance: float) -> Layout:
    return _changed(field, layout, lambda own, line, _: polyline.simplified(own, line, tolerance))


def subdivided(field: Field, layout: Layout, longest: float, fewest: int) -> Layout:
    """With the affordable vertices shared among the flights."""
    share = tuning.most_vertices(field) / sum(len(course.shape.points) for course in layout.courses)
    each = max(tuning.ROUGH_VERTICES, fewest // len(layout.courses))
    return _changed(
        field,
        layout,
        lambda own, line, _: polyline.subdivided(own, line, longest, each, int(share * len(line.points)) + each),
    )


def curved(field: Field, plain: Field, layout: Layout, share: float) -> Layout:
    """As splines, once each polyline is shrunk to that share of its time."""

    def curve(own: Field, line: Polyline, time: float) -> Shape:
        line = polyline.simplified(own, shrunk(own, line, share * time + 1e-9), tuning.BEND_OF_CURVES)
        if line.lengths.sum() < 1e-6:
            return line.with_vertices(line.points[:1], np.ones(1))
        segment = tuning.segment(len(field))
        return spline.rounded(field, line, np.zeros(field.dimensions), segment)

    return _changed(plain, layout, curve)


def refined(field: Field, layout: Layout, finer: bool) -> Layout:
    """The same paths for another round: polylines without needless vertices, and splines `finer` if affordable."""
    courses = list(simplified(field, layout, tuning.BEND_OF_LAST).courses)
    if finer and sum(len(course.track.part) for course in courses) < tuning.most_vertices(field):
        for number, course in enumerate(courses):
            if isinstance(shape := course.shape, spline.Spline):
                cut = spline.halved(field, shape, np.zeros(field.dimensions), len(shape.part) < tuning.HALVE_ALL_BELOW)
                courses[number] = dataclasses.replace(course, shape=cut)
    return dataclasses.replace(layout, courses=courses)


def _changed(field: Field, layout: Layout, change: Callable[[Field, Polyline, float], Shape]) -> Layout:
    """`change` gets each polyline, with its own field and time."""
    courses = list(layout.courses)
    for number, course in enumerate(courses):
        if isinstance(course.shape, Polyline):
            shape = change(
                with_ends_of(field, course.drone, course.aloft),
                polyline.at_full_speed(field, course.shape),
                course.time,
            )
            courses[number] = course_of(field, course.drone, course.aloft, shape).lasting(course.time)
    return dataclasses.replace(layout, courses=courses, score=-math.inf)
