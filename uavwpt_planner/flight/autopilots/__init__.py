"""What differs between autopilots, behind `interface.Autopilot`. The rest of `flight` names no mode or parameter."""
