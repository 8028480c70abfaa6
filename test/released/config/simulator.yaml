/**/simulator:
  ros__parameters:
    receivers_file: ""
    frame_id: map
    plan_file: ""
    follow_pose: false
    use_transmitter: false
    max_gap: 1.0
    time_scale: 1.0
    report_rate: 10.0
    demand_j: ""
    altitude: 5.0
    origin: ""
    elevations: check
    power_dbm: 40.0
    beta0_db: ""
    frequency_mhz: ""
    tx_gain_dbi: ""
    rx_gain_dbi: ""
    harvester: ""
