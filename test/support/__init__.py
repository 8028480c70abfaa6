"""What the tests share: sample jobs, logs and surveys, a model vehicle, and a private ROS graph."""
