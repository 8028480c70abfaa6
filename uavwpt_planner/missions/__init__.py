"""A plan as waypoints and MAVLink mission items."""
