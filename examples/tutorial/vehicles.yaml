# One drone, which stands on the pad that the plan gives it.
vehicles:
  - namespace: uav0
    fcu_url: /dev/ttyAMA0:921600       # the link to a real autopilot; a simulation ignores it
    parameters:
      transmitter_output: actuator:1   # the autopilot's output that switches the transmitter
