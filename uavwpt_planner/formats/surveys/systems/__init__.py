"""Coordinate systems: what a file says of its own, and how its numbers become places on Earth."""
