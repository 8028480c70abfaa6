"""Planned against flown, plots and the report."""
