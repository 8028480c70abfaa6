# Whether the power transmitter should be on. Published, latched, at each change.

std_msgs/Header header  # stamp of the change, on the same clock as the poses
bool on
float64 plan_time_s     # s into the active path at that moment
