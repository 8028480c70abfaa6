"""Flights to start from: one tour, cut into flights and rerouted."""
