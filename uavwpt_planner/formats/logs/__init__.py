"""Flight logs: ROS 2 bags, PX4's ULogs and ArduPilot's DataFlash logs."""
