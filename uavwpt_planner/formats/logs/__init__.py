"""Flight logs: ROS 2 bags and PX4 ULogs."""
