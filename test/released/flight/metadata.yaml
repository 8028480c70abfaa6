rosbag2_bagfile_information:
  compression_format: ''
  compression_mode: ''
  custom_data: null
  duration:
    nanoseconds: 26300000427
  files:
  - duration:
      nanoseconds: 26300000427
    message_count: 428
    path: flight.mcap
    starting_time:
      nanoseconds_since_epoch: 5000000000000
  message_count: 428
  relative_file_paths:
  - flight.mcap
  ros_distro: rosbags
  starting_time:
    nanoseconds_since_epoch: 5000000000000
  storage_identifier: mcap
  topics_with_message_count:
  - message_count: 1
    topic_metadata:
      name: /receivers
      offered_qos_profiles: []
      serialization_format: cdr
      type: uavwpt_msgs/msg/ReceiverArray
      type_description_hash: 
        RIHS01_79e5efdad4aafd5e2fac176b51eff57fb85361f95f2dfc3578a9c8c379cfeff9
  - message_count: 1
    topic_metadata:
      name: /timed_path
      offered_qos_profiles: []
      serialization_format: cdr
      type: uavwpt_msgs/msg/TimedPath
      type_description_hash: 
        RIHS01_795f764f3d4d26d85ee4c8d6a44c6982b029fba1ef20d71fe89dffa4bcf1cde3
  - message_count: 1
    topic_metadata:
      name: /active_path
      offered_qos_profiles: []
      serialization_format: cdr
      type: uavwpt_msgs/msg/TimedPath
      type_description_hash: 
        RIHS01_795f764f3d4d26d85ee4c8d6a44c6982b029fba1ef20d71fe89dffa4bcf1cde3
  - message_count: 5
    topic_metadata:
      name: /transmitter
      offered_qos_profiles: []
      serialization_format: cdr
      type: uavwpt_msgs/msg/Transmitter
      type_description_hash: 
        RIHS01_d0bfe5482928b4882afbf335661daeda6672d9c10a5d4b0eed014a883e3f6a7b
  - message_count: 241
    topic_metadata:
      name: /plan_pose
      offered_qos_profiles: []
      serialization_format: cdr
      type: geometry_msgs/msg/PoseStamped
      type_description_hash: 
        RIHS01_10f3786d7d40fd2b54367835614bff85d4ad3b5dab62bf8bca0cc232d73b4cd8
  - message_count: 117
    topic_metadata:
      name: /plan_reference
      offered_qos_profiles: []
      serialization_format: cdr
      type: geometry_msgs/msg/PoseStamped
      type_description_hash: 
        RIHS01_10f3786d7d40fd2b54367835614bff85d4ad3b5dab62bf8bca0cc232d73b4cd8
  - message_count: 4
    topic_metadata:
      name: /energy
      offered_qos_profiles: []
      serialization_format: cdr
      type: uavwpt_msgs/msg/EnergyReport
      type_description_hash: 
        RIHS01_0ce28fbe33ca43ef3e9ed86008d64ad366c99d3c5ccce9682ac2c35432fa1b44
  - message_count: 58
    topic_metadata:
      name: /flight_state
      offered_qos_profiles: []
      serialization_format: cdr
      type: uavwpt_msgs/msg/FlightState
      type_description_hash: 
        RIHS01_bdcf60ba7c7d3d957335b6e76cefee98d61b6783950057d46e6ff9eeec929adb
  version: 9
