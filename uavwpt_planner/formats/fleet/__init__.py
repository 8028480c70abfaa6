"""The files of a job that is being flown: the list of vehicles, and the saved state."""
