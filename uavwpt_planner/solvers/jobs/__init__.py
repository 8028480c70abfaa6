"""The kinds of job: a fixed time, the least time, and fitting the battery."""
