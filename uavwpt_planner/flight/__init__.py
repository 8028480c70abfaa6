"""The flight sequence, free of ROS."""
