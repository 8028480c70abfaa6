"""Charging by what the receivers report: when to fit, what to plan on, and when to plan again."""
