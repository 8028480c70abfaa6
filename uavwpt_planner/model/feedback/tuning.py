"""The numbers that steer the fit and its verdicts. Spreads are standard deviations."""

# What is expected before any reading
POSITION_ERROR_M, GAIN_ERROR_DB = 1.5, 2.0  # unless the job says: a phone's fix on each axis, and a cheap antenna
LEAST_ERROR = 0.3  # of those: readings must be able to overrule a survey that is said to be exact
LINK_ERROR_DB, HEIGHT_ERROR_M = 4.0, 0.4
# A receiver's error of position, and that of its gain, has one of these spreads, in the units above. A survey has
# each in the shares of one of these rows, from exact to poor. Which row, is learned for positions and gains apart.
SCALES = (0.02, 0.4, 1.0, 3.5)
SURVEYS = ((0.96, 0.01, 0.02, 0.01), (0.1, 0.75, 0.12, 0.03), (0.0, 0.1, 0.85, 0.05), (0.0, 0.05, 0.45, 0.5))
SURVEY_ODDS, SURVEY_TAILS = (
    (0.25, 0.1, 0.6, 0.05),
    4.0,
)  # of the rows; degrees of freedom that stand for them in the fit

# From readings to observations
FEWEST_READINGS = 3  # so that no single one moves an estimate
MOST_READINGS, MOST_SILENCES, MOST_INTERVALS, INTERVAL_SAMPLES = 400, 150, 80, 12  # of one receiver, in one fit
MOMENT_S, MOST_MOMENTS = 0.5, 4000
LATE_S = 3.0  # silence that is newer than this may be a reading on its way
REPORT_PERIOD_S, PERIOD_JITTER = 1.0, 1.1  # until the readings show their own
ABSURD_DB = 30.0  # above the most that the model gives a receiver anywhere on the track
FAINT, FAINT_RECEIVED = 0.003, 1e-5  # of that most: less is as good as nothing, after the harvester and before it
SILENCE_REACH_DB = 12.0  # silence tells nothing where the model is this far below the weakest reading
COUNTER_RISE, COUNTER_FLOOR = 8.0, 3.0  # times a counter's noise: the rise to wait for; what counts as nothing
PLATEAU_READINGS, PLATEAU_SHARE, PLATEAU_RISE = 4, 0.1, 20.0  # level for so many, while it should rise so much: full

# The fit
ROUNDS, ROUNDS_WITHOUT_SILENCE = 8, 3
NOISE_DB, LEAST_NOISE_DB, NOISE_READINGS = 1.5, 0.3, 6  # to begin with; the model's own error; the first's weight
TAILS, WILD = 6.0, 5.0  # degrees of freedom of Student's t; spreads past which a reading does not count
START_RINGS, START_BEARINGS = (0.6, 1.3, 2.5), 8  # in flight heights: where a moved receiver is looked for
LONGEST_STEP_M, LONGEST_STEP_DB = 2.0, 5.0
THRESHOLD_QUANTILE = 0.01  # the weakest reading, but for wild ones
THRESHOLDS, CLEARLY_ABOVE = tuple(step / 4 for step in range(-12, 13)), 4.0  # in spreads above that: those tried
SILENCE_SLACK = 2.0  # spreads
LEAST_LOSS, STRAY = 0.02, 0.005  # chances that a report is lost, and that one comes from below the threshold

# The average over places
SAMPLES_NEAR, SAMPLE_WIDENING, SAMPLES_BY_SCALE = 36, 1.3, (10, 44, 10)  # about the fit; about the survey
COMMON_ROUNDS, UNSAMPLED_DOUBT = 8, 0.5  # of the fit's own doubt is added, as the average takes the common as known
LEAST_SLOPE = 0.3  # of a reading's dB by the gain's: with less, the harvester hides the gain

# Verdicts
MOVED_M, WEAK_DB, SURE = 2.0, -3.0, 2.0  # and by so many spreads
DEAD_DB, TOO_STRONG_DB, LEAST_AGREEING = -13.0, 13.0, 0.5  # beside the others; the share of readings that must fit
AUDIBLE_DB, NEAR_BEST_DB, MISSED_REPORTS, MISSED_AT_THE_END = 8.0, 1.5, 3, 8  # above the threshold, or near overhead
LEAST_CLEARANCE = 0.5  # of the surveyed one: an estimate puts no receiver nearer below the drone
