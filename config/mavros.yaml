# Laid over MAVROS's own px4_config.yaml: only the plugins that a flight needs, to spare an onboard computer.
/**:
  ros__parameters:
    plugin_denylist: ["*"]
    plugin_allowlist:
      - sys_status
      - sys_time
      - command
      - param
      - imu  # gives local_position its orientation, from which drag and wind are learned
      - local_position
      - global_position
      - altitude
      - home_position
      - setpoint_raw
      - waypoint
