"""The default solver: starts, tours, polylines and splines. Its numbers are all in `tuning`."""
