/**/executor:
  ros__parameters:
    anchor_geodetic: ""
    anchor_local: ""
    launch_spot: ""
    launch_height: 0.0
    home_elevation: ""
    on_finish: return
    on_abort: return
    transit_speed: 3.0
    transit_accel: 1.5
    drag: 0.0
    lookahead: 0.3
    bias_time: 0.7
    max_range: 500.0
    max_tracking_error: 3.0
    min_battery: 0.2
    pose_timeout: 0.5
    link_timeout: 1.5
    command_timeout: 5.0
    fault_timeout: 5.0
    auto_replan: true
    replan_time: 3.0
    keep_deadline: false
    plan_file: ""
    frame_id: map
    mavros: mavros
    setpoint_rate: 50.0
