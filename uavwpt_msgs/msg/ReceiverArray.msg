# All receivers of a site. Each message replaces the one before.

std_msgs/Header header  # frame_id is the planner's frame, or empty
Receiver[] receivers
