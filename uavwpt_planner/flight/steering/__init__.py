"""From a path to setpoints: the clock that it runs on, and what is learned of the vehicle to fly it closely."""
