"""The numbers that steer the search. They trade time against score; none can make a plan break a limit.

Lengths are in clearances (the distance to the nearest receiver) and times in durations, unless they say otherwise.
Work is in seconds on a typical core, counted and not timed, so that no result depends on the clock.
"""

from __future__ import annotations

import dataclasses

import numpy as np

from ..interior_point import newton
from ..interior_point.method import Effort
from ..interior_point.objective import Objective
from ..interior_point.program import Program


@dataclasses.dataclass(frozen=True)
class Climb:
    """A run of screening steps. Each pair is the first step's value and the last one's; the pace falls to 0."""

    steps: int  # for a curve of FULL_CLIMB_VERTICES
    sharpness: tuple[float, float]  # of the softened minimum
    learning: tuple[float, float]  # how fast a receiver's price follows its shortfall
    pace: float

    def for_vertices(self, count: int) -> Climb:
        share = float(np.clip(count / FULL_CLIMB_VERTICES, SHORTEST_CLIMB, 1))
        return dataclasses.replace(self, steps=round(self.steps * share))


@dataclasses.dataclass(frozen=True)
class Thoroughness:
    """How much is tried and finished, by what one optimisation costs. Counts of shapes are the most that are taken."""

    fewest_starts: int
    polylines: int  # that are finished, with more vertices and exact energies
    finest: Effort  # on those
    quadrature_error: float  # an exact score further below the optimiser's calls for a LAST run
    splines: int  # that are made from polylines
    refined: int  # of those
    rounds: Rounds  # over terrain or with descents, as are the next four
    cautious_rounds: Rounds  # on the start itself, where longer moves have only strayed onto trees or banks
    noisy_tours: int  # of the hover points, besides the shortest
    level_guides: int  # the best paths over level ground, which are lifted
    guided_from: float  # the load at which they are
    fewest_last_runs: int = 0
    leg_before_curves: float | None = None  # a polyline is optimised with legs this short before it becomes a spline


Rounds = tuple[tuple[float, Effort], ...]  # how many clearances each point may move, and the effort

# How hard each stage optimises
ROUGH = Effort(first_gap=0.2, last_gap=2e-3, steps=30)  # a fresh start
NEAR = Effort(first_gap=0.05, last_gap=2e-3, steps=30)  # a start that has been optimised in some way
FINE = Effort(first_gap=0.003, last_gap=2.5e-4, steps=30)  # a shape that is optimised again afterwards
BEFORE_CURVES = Effort(first_gap=0.003, last_gap=5e-4, steps=30)  # shows better where a spline should stop
LAST = Effort(first_gap=3e-4, last_gap=1e-5, steps=15)  # where quadrature has misled, up to LAST_RUNS times
CURVES = Effort(first_gap=0.03, last_gap=1e-4, steps=70)  # a spline made from a polyline
FINER_CURVES = Effort(first_gap=1e-3, last_gap=2e-5, steps=40)  # after each halving, up to REFINEMENTS times
LAST_RUNS, REFINEMENTS = 2, 7

# When to stop, as relative differences of score
CLOSED_GAP = 3e-5  # to the bound: more search cannot pay
SAME_OPTIMUM, SAME_ENDS = 2e-3, 0.3  # two polylines this near in score, and in flight heights at their ends, are one
WORTH_OFFERING, WORTH_PATIENCE = 1.002, 1.0005  # times the best rough score: worth an exact evaluation; a longer search
WORTH_KEEPING, WORTH_FINISHING = 0.99, 0.998  # times the best rough score
WORTH_SMOOTHING, UNSURE_SHARE = 0.98, 0.5  # both, for curves; and within this share of the best one's change
WORTH_REFINING = 0.999  # times the best spline's score
REFINEMENT_GAIN = 4e-4  # a halving that gains less is the last; the next would gain about a quarter as much
FEW_SEGMENTS, FEW_SEGMENTS_GAIN = 150, 1e-5  # the same while a spline is so small that halving costs next to nothing

# The budget for starts
LARGE_JOB = 100  # receivers past which each optimisation takes long enough to matter
BUDGET_PER_GAP, BUDGET_GAP_CAP = 3, 0.2  # the budget grows where the bound leaves more to be gained
PATIENCE = 0.7  # the share of the budget that may go by without a gain
LIGHT_LOAD, LIGHT_BUDGET = 0.7, 0.6  # below that load late gains are rare and small, so this share of it is spent
KEPT_FOR_POLYLINE, KEPT_FOR_SPLINE = 0.35, 0.65  # of a time limit, for finishing
OFFER_WORK = 0.1  # before rough paths are offered; a shorter search is over before anyone could stop it
INTERIM_WORK = 3.0  # between offers of a long optimisation's progress
PAIRS_AFTER_STOP = 150_000  # segments times receivers still evaluated after a stop, within its half second

# Shapes
START_TIME = 1.2  # a start that takes longer to fly is shrunk to this
ROUGH_LEG, ROUGH_VERTICES = 2.0, 7  # longest leg and fewest vertices
FINE_LEG, FINE_VERTICES = 0.45, 60
BEND_OF_SKETCH, BEND_OF_CURVES, BEND_OF_FINE = 0.1, 0.03, 0.02  # a vertex that bends less is dropped
BEND_OF_LAST, BEND_OF_RESULT = 3e-4, 1e-5
LEG_GROWTH = 1.4  # in one optimisation; more would outrun the quadrature, whose error the search would exploit
QUADRATURE_PIECE = 1.0
SPLINE_TIMES = (1.0, 0.85, 0.6)  # turns take time that a polyline does not allow for, so shorter ones are tried too
SEGMENT, COARSE_SEGMENT, COARSE_FROM = 1.0, 2.5, 300  # a spline's segments; coarse past that many receivers
HALVE_ALL_BELOW, SEGMENTS_PER_VERTEX = 40, 1.5  # segments; past `most_vertices` times the latter, none are halved

# Terrain and descents. A round lets each point move so many clearances; the shorter, the nearer it ends to the floor
ROUNDS = (
    (0.5, Effort(first_gap=0.02, last_gap=1e-3, steps=25)),
    (0.1, Effort(first_gap=5e-3, last_gap=3e-4, steps=25)),
    (0.02, Effort(first_gap=1e-3, last_gap=1e-4, steps=25)),
    (0.002, Effort(first_gap=3e-4, last_gap=2e-5, steps=25)),
)
MENDING_ROUNDS = ((3e-4, Effort(first_gap=2e-4, last_gap=2e-5, steps=30)),) * 2  # if the result was not quite allowed
MENDED = 2e-3  # as it was not, if the best plan is further than this below the optimiser's score
FLOOR_PIECE, DRAPE_SLACK_M, RIDGE_SAMPLES = 1.0, 0.25, 9
SHAFT_REACH, FIRST_DEPTH = 0.6, 0.15  # a guide is bent into shafts this many flight heights away, this share deep
CURVES_MOVE = 0.1  # at least, for a spline that was just made from a polyline to come within its limits
WORTH_ROUNDS, WORTH_CURVES = 0.97, 0.5  # times the best rough score; curves' time is not in that score
SHALLOWER, SLOWINGS, SLOWED_TIME = 0.8, 3, 0.97  # how descents shrink to fit; polishes until a spline takes this long
STRETCH = 1.1  # a shape serves a duration that differs by this factor at most
RELIEF_PAIRS = 1.5e6  # vertices times receivers; with more, the tour is flown as it is, with the best hover times

# Starts. The load is the share of the duration that a tour of all hover points takes to fly
SKETCH_ACROSS, SKETCH_LOAD, SKETCH_THINNING = 30, 0.95, 1.15  # the first tour: stops across the field, and thinning
BUSY_LOAD = 0.6  # past this the shortest tour is no longer a good guide, and curves are screened
EASY_LOAD, SCREENED_TOUR_LOAD, TOUR_LOAD = 0.8, 1.0, 1.3  # up to these, full tours are tried
# The kinds of start that take turns, each about as often as it finds the best path
EASY_CYCLE = ("tour", "reorder", "tour", "tour")
BUSY_CYCLE = ("cluster", "reorder", "reorder", "tour", "reorder", "reorder")
OVERLOADED_CYCLE = ("cluster", "reorder", "reorder")
SCREENING_CYCLE = ("screen", "reorder", "reorder", "reorder")
OVERLOADED_SCREENING_CYCLE = ("screen", "reorder", "reorder")
REORDER_ODDS = 0.6  # for each rank, that the path of that rank is the one reordered
NOISE, FULL_NOISE_STOPS = (0.05, 0.35), 70  # on the logarithm of legs' costs; less with more stops than that
CLUSTER_LOAD, REORDER_SPACING = (1.0, 1.6), (0.5, 1.5)  # ranges to draw from
PAIRS_PER_KICK, MOST_KICKS, KICKS_PER_SECOND_LEFT = 30, 2500, 200  # a good tour gets a kick for so many pairs of stops
KICK_STRETCH, TOUR_NEIGHBOURS, PRICED_NEIGHBOURS = 30, 7, 8  # in stops
FIRST_NEIGHBOURS = 25  # for a move's first new leg; only a long leg, such as between clusters, looks so far
MANY_STOPS = 400  # with more, tours are found on straight distances and routed afterwards
VISITS_PER_KICK = 60  # looks at a stop that a kick may take on average; among clusters they take more
FULL_STAKE, LEAST_KICKS = 0.08, 0.25  # a tour that costs less of the score gets fewer kicks, down to this share

# How thorough each kind of job is
WHEN_SMALL = Thoroughness(
    fewest_starts=3,
    polylines=2,
    finest=Effort(first_gap=0.003, last_gap=1e-5, steps=30),
    quadrature_error=2e-4,
    splines=6,
    refined=2,
    rounds=ROUNDS,
    cautious_rounds=ROUNDS[-2:],
    noisy_tours=3,
    level_guides=2,
    guided_from=BUSY_LOAD,
)
WHEN_LARGE = Thoroughness(
    fewest_starts=1,
    polylines=1,
    finest=Effort(first_gap=0.003, last_gap=2e-4, steps=30),
    quadrature_error=6e-4,
    splines=3,
    refined=1,
    rounds=ROUNDS[1::2],
    cautious_rounds=(),
    noisy_tours=0,
    level_guides=1,
    guided_from=1.0,
    leg_before_curves=0.9,
)
# A long path with no time to spare moves slowly as it is optimised, and its turns cost much.
WHEN_STIFF = dataclasses.replace(WHEN_LARGE, fewest_last_runs=1, splines=4, leg_before_curves=None)

# Screening
SHORT_TOUR, LONG_TOUR = 40, 150  # the most stops in a tour: of a small job, or of a larger one if memory allows
SCREENED_PAIRS, MOST_SCREENED_PAIRS = 160_000, 5e6  # vertices times receivers in a batch: the aim, and the limit
SCREENED_BATCH = (16, 40)  # curves
HEAT = Climb(steps=36, sharpness=(2.8, 18), learning=(0.03, 0.5), pace=0.068)
FINAL = Climb(steps=60, sharpness=(6, 25), learning=(0.1, 0.5), pace=0.05)
FULL_CLIMB_VERTICES, SHORTEST_CLIMB = 50, 0.6  # shorter curves settle sooner, in this share of the steps at least
MOMENTUM, PRICE_RANGE = 0.89, 5.5  # the second is of the prices' logarithms
CENTRE_WEIGHT, OUTWARD_WEIGHT = 0.3, 0.15  # in a step: moving a whole curve; pushing on the speed limit
SLOW_WAVES, WAVE_DAMPING = 0.13, 1.5  # the share of a curve's waves that are damped; the power of frequency by which
VARIED_SHARE, VARIED_JITTER, PARENT_ODDS = 0.7, 0.7, 0.35  # of a later batch; of a fresh tour's shaking; for each rank
SWEEPS, SWEEP_LOAD = 2, 0.95  # each way across the site, and polished in a large job; the most that one takes
SWEPT_FROM, SWEPT_STOPS = 1.0, 250  # past that load, a job too large to screen tries sweeps, as fine as such a tour
ALIKE = 1.5  # curves that are nowhere further apart than so many of their legs are one
WORTH_SCREENED = 0.955  # times the best merit so far

# Fleets and sorties: the first flights
FEWER_KICKS = 2  # than one drone's tour gets, as the cuts matter more
CUTS, FEW_CUTS, CUT_STOPS = 48, 4, 3000  # places at which a tour's first cut is tried; fewer past so many stops in all
PLAIN_TIME = 0.95  # of its time, for a flight that is shrunk and then flown as it is
MORE_HOVER, HOVER_TRIES = 1.02, 12  # the first step, which doubles, when the flights fall short of the demands
HOVER_SPARE = 1.005  # times the hover that the first flights took, for which later ones are cut
ROUTED_PARTS, ROUTED_VISITS, ROUTED_SLACK = 6, 700, 1.02  # the router's visits to a flight, and in all; its overtime
ROUTER_SOLUTIONS, ROUTER_LOOKS = 150, 400_000  # it ends after so many of either
ROUTER_SMALL, WORTH_ROUTING = 120, 0.02  # visits up to which it escapes optima; the least share of travel in the job
DRAFT_LOAD, MOST_COMMUTE = 0.2, 0.7  # from this load on, optimised paths are cut too; of their time, for the pads
DRAFTS, DRAFT_TRIES, DRAFT_CLOSE = 3, 6, 0.03  # drafts that are cut; durations tried for min-time, until this near
LARGE_DRAFT_TRIES = 2
SHARE_IN_PASSING = 0.05  # of a draft's time is spread over its vertices, so that one without hovers can be cut evenly

# Optimising them together
LAYOUTS, VARIED_LAYOUTS, FINISHED_LAYOUTS = 12, 40, 4  # fresh ones; variations on the best; optimised to the end
TIGHT_LAYOUTS = 2  # tried with a flight fewer
CHEAP_WORK, FINISHING_WORK = 0.3, 3.0  # until the first, layouts are finished however they rank; none after the second
ROUGH_JOINT_LEG, NEARLY_CLOSED = 1.0, 0.998  # finer than for one path, as layouts differ by little; of the bound
JOINT_ROUNDS = ((1.0, FINE), (1.0, LAST), (1.0, LAST))
JOINT_CURVES = ((1.0, CURVES), (1.0, Effort(first_gap=2e-3, last_gap=5e-5, steps=40)), (1.0, FINER_CURVES))
JOINT_RELIEF_CURVES = ((ROUNDS[0][0], CURVES), *ROUNDS[1:])
ROUND_GAIN, MORE_ROUNDS = 0.01, 4  # over terrain the first round is repeated while it gains this much, so often
JOINT_PAIRS, CROSS_TERM_PAIRS = 2e6, 1e5  # vertices times receivers: to optimise at all; with the drones' powers added
JOINT_FLIGHTS = 60  # with more, they are flown as they are cut
HOVERING_PAIRS = 1e5  # to optimise at all where hovers take most of the time, and it gains a few parts in a thousand
STRAYED = 0.99  # of the best merit: there, an optimisation that ends below this has lost its way among full batteries
SOONEST_TRIES, SOONEST_CLOSE, SOONEST_STEP = 6, 5e-4, 0.3  # rounds to meet the demands this closely; the longest step
SPENT_SLOPE = 0.05  # where more time gains less than this in proportion, the batteries are the limit
SPENT_CHARGES = 0.3  # of those allowed: a job that fails, and whose hovers alone take this many, is short of battery
RETIMINGS = 5  # linear programmes, each corrected for what the drones' powers give together
SPARSE_STOPS, SPARSE_TRUST = 16, (0.3, 0.03, 0.002)  # in a large one: stops that count for a receiver; hovers' changes
UNSURE_SURPLUS = 1e-4  # over the demands, at first, where the programme is not exact
CLEAR_LEAD = 0.5  # of the gain expected of the last drone: with that, the fleet is not also planned without it

# Keeping them apart. Lengths are in separations
STAGGERINGS, SORTIES_WEIGHED = 6, 3  # tries to make up for waits; sorties of which the least delayed is flown next
SHORT_WAIT = 2e-3  # of a sortie: not worth looking for another to fly first
WAIT_SPARE_S, WAIT_PIECE = 0.05, 0.1  # added to a wait; the pieces of path on which it is worked out
PAD_REACH = 1.3  # about a pad, drones take turns, as there is no room to swerve
WORTH_PARTING, WORTH_AIMING = (
    1e-3,
    0.01,
)  # the least loss to waiting that swerves are tried for; to those, to aim higher
CLASH_SAMPLES = 3000  # instants at which flights are compared, to choose which way round each is flown
CLASH_REACH, CLASH_PIECE, CLASH_CUTS = 1.8, 0.25, 12  # nearer drones get a wall; its finest piece; pieces of one leg
PARTING = (Effort(first_gap=0.1, last_gap=1e-3, steps=60), Effort(first_gap=5e-3, last_gap=2e-4, steps=40))
PARTINGS, PARTING_GAIN = 8, 3e-4  # rounds, until one gains less
PARTING_FAILURES, PARTING_SHARE = 4, 0.4  # rounds that may fail; of the way, which is tried after one
BATTERY_SPARE = 2e-3  # kept for swerves
WORTH_FORMING, RING_SPARE, FORMATION_TRIES = 1.05, 1.02, 4  # a ring's least gain; its width; shares of hover tried
CROWDED, STATION_BEARINGS = 0.8, 24  # a ring is tried if parting leaves less of the merit; places on one
FORMATION_PACE, FORMATION_SPARE, FORMATION_STOP = 1.15, 0.03, 0.01  # times its legs' time; of battery; of a mean hover

# The cost model
WORK_PER_START, WORK_PER_VERTEX, WORK_PER_VISIT, WORK_PER_STOP = 1.5e-3, 4e-5, 1e-5, 2e-5
LINKED_PAIR = 3  # plain pairs' worth, with patterns, gains or a free height
WORK_PER_CURVED_PAIR, WORK_PER_MEETING = 1e-6, 1e-3  # where quadrature is needed; a flight against another drone
WORK_PER_COURSE, WORK_PER_ROUTED_VISIT, WORK_PER_CUT_STOP, WORK_PER_COEFFICIENT = 4e-3, 0.01, 3e-5, 5e-6
WORK_PER_EXACT_PAIR, WORK_PER_PRICED_PAIR, WORK_PER_ROUTE = 4e-8, 5e-9, 3e-6


def thoroughness(receivers: int, load: float) -> Thoroughness:
    if receivers <= LARGE_JOB:
        return WHEN_SMALL
    chosen = WHEN_LARGE if load <= EASY_LOAD else WHEN_STIFF
    if load > SWEPT_FROM:
        chosen = dataclasses.replace(chosen, fewest_starts=2)  # so that a sweep is among them
    return chosen if receivers <= COARSE_FROM else dataclasses.replace(chosen, splines=1, leg_before_curves=None)


def segment(receivers: int) -> float:
    """The length of a spline's segments at first."""
    return SEGMENT if receivers <= COARSE_FROM else COARSE_SEGMENT


def step_work(objective: Objective, program: Program) -> float:
    """One Newton step: its overhead, sparse part, pairs of a sample and a receiver, and dense solve."""
    sparse_part, pairs = 6e-7 * (program.sample_count + program.cone_count), program.sample_count * len(objective.xy)
    pairs *= 1 if objective.link is None else LINKED_PAIR
    return 3e-4 + sparse_part + 8e-9 * pairs + 3e-11 * newton.cost(len(objective), len(program.initial))


def screened_stops(objective: Objective, wanted: int) -> int:
    """The most in a screened tour. A curve has up to twice as many vertices."""
    affordable = MOST_SCREENED_PAIRS / (2 * SCREENED_BATCH[0] * len(objective.xy))
    return SHORT_TOUR if wanted <= 1.5 * SHORT_TOUR else int(np.clip(affordable, SHORT_TOUR, LONG_TOUR))


def finalists(batch: int) -> int:
    """The curves of a batch that climb on."""
    return max(batch // 5, min(batch, 4))


def batch_work(batch: int, stops: int) -> float:
    """Putting the curves of a batch in order. Long tours count their own work."""
    return 1.2e-8 * batch * stops**3 if stops <= SHORT_TOUR else 0.0


def climbing_work(batch: int, vertices: int, receivers: int) -> float:
    heat, final = (climb.for_vertices(vertices).steps for climb in (HEAT, FINAL))
    climbs = (batch * heat + 2 * finalists(batch) * final) * vertices
    return 0.012 + climbs * (1e-9 * receivers + 4e-8)


def start_budget(objective: Objective) -> float:
    """Optima multiply with the receivers and the field's width, until in large jobs a good tour settles the matter."""
    receivers, width = len(objective.xy), float(np.ptp(objective.xy))
    small = 0.016 * max(receivers / 20, 1) ** 3.5 * float(np.clip((width / 12) ** 6, 1, 4 if receivers > 5 else 1))
    return min(small, max(0.0095 * receivers - 0.1, 0.07), 0.001 * receivers + 1.3)


def layout_budget(objective: Objective) -> float:
    """The ways to share out the receivers multiply with them, until each takes too long to try many."""
    return float(np.clip(0.08 * len(objective.xy), 0.3, 2.0))


def most_vertices(objective: Objective) -> int:
    """As many as keep a Newton step affordable."""
    return int(np.clip(8 * len(objective.xy), a_min=160, a_max=1200 if len(objective) <= 1500 else 500))
