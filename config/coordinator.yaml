# The coordinator's parameters at their defaults. fleet.launch.py sets the others.
/**/coordinator:
  ros__parameters:
    # pause after which a vehicle's work goes to the others (s)
    patience: 10.0
    # time that the solver may take while vehicles hover (s)
    replan_limit: 10.0
    # replan by the receivers' readings, if any come; if false, only report them
    feedback: true
    # least time between two such replans (s)
    feedback_period: 6.0
    # share of the time in which to hear from every receiver first; 0 for none
    first_pass: 0.25
    # storage of the receivers that report a voltage without it (F)
    capacitance_f: ""
