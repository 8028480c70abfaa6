# The executor's parameters at their defaults; "" leaves one unset. Copy it to describe your vehicle and site.
/**/executor:
  ros__parameters:
    # WGS-84 position of the plan's x = y = 0; with no anchor set, the plan's own origin (deg; [latitude, longitude])
    anchor_geodetic: ""
    # east and north of the plan's x = y = 0 in the autopilot's local frame (m; [x, y])
    anchor_local: ""
    # where the vehicle stands at the first start call, in the plan's x and y (m; [x, y])
    launch_spot: ""
    # height of the antenna above the plan's ground before take-off (m)
    launch_height: 0.0
    # the launch spot's ground above sea level, for plans made from elevations (m)
    home_elevation: ""

    # what follows the plan (return | land | hold)
    on_finish: return
    # what follows an abort (return | land | hold)
    on_abort: return
    # speed to the plan's first point and back (m/s)
    transit_speed: 3.0
    # acceleration when climbing and in transit (m/s2)
    transit_accel: 1.5
    # deceleration by drag per unit of speed, fed forward; learned if unset (1/s)
    drag: ""
    # time over which acceleration is averaged ahead; learned if unset (s)
    lookahead: ""
    # smoothing of the velocity estimate's bias, which is fed forward; 0 turns that off (s)
    bias_time: 0.7

    # refuse a plan that goes farther from the launch spot (m)
    max_range: 500.0
    # distance from the setpoint that is a fault (m)
    max_tracking_error: 3.0
    # the most that the height estimate may be off; it limits blind descents (m)
    height_error: 1.5
    # fly descents by the vehicle's downward range sensor, if it has one
    range_sensor: true
    # fraction of charge to land with; 0 ignores the battery
    min_battery: 0.2
    # time the position estimate must rest before take-off; 0 skips the check (s)
    settle_time: 15.0
    # age at which the pose is stale (s)
    pose_timeout: 0.5
    # silence that means a lost link; twice this for `state` (s)
    link_timeout: 1.5
    # time for a mode change or arming to show (s)
    command_timeout: 5.0
    # time a stale pose or tracking error may last before the autopilot is told to hold (s)
    fault_timeout: 5.0

    # replan after a pause and when the receivers change
    auto_replan: true
    # time from asking for a plan to changing over (s)
    replan_time: 3.0
    # time spent paused comes out of the plan's duration
    keep_deadline: false

    # in a fleet, by how much two vehicles may come nearer than the separation (m)
    tracking_allowance: 2.0
    # in a fleet, time kept standing by others before going home (s)
    max_wait: 60.0

    # the autopilot's output that switches the transmitter: actuator:N or relay:N
    transmitter_output: ""
    # mission items that the autopilot can store
    max_mission_items: 500

    # saved plan to use until one arrives on timed_path
    plan_file: ""
    # name of the frame of plan_file
    frame_id: map
    # prefix of MAVROS's topics and services
    mavros: mavros
    # rate of the setpoints (Hz)
    setpoint_rate: 50.0
    # replan by the receivers' readings, if any come; if false, only report them
    feedback: true
    # least time between two such replans (s)
    feedback_period: 6.0
    # share of the time in which to hear from every receiver first; 0 for none
    first_pass: 0.25
    # storage of the receivers that report a voltage without it (F)
    capacitance_f: ""
