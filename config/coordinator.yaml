# The coordinator's parameters at their defaults. fleet.launch.py sets the others.
/**/coordinator:
  ros__parameters:
    # pause after which a vehicle's work goes to the others (s)
    patience: 10.0
    # time that the solver may take while vehicles hover (s)
    replan_limit: 10.0
