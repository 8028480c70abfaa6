# Laid over MAVROS's own px4_config.yaml, for ArduPilot too: only the plugins that a flight needs, to spare an onboard computer.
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
      - distance_sensor  # of mavros_extras, if that is installed: ArduPilot reports its range sensor only there

/**/distance_sensor:
  ros__parameters:
    config: |
      rangefinder_pub:
        id: 0
        frame_id: rangefinder
        orientation: PITCH_270
