# The site as its readings show it. The arrays share one order, and each spread is one standard deviation.

std_msgs/Header header            # stamp of the last position counted
string[] receiver_ids
string[] status                   # ok, or any of moved, weak, full, lost, dead, erratic and unheard between spaces
uint32[] readings                 # how many were used
geometry_msgs/Point[] positions   # m
float64[] position_spread_m
float64[] gain_db                 # with link_db in it
float64[] gain_spread_db
float64[] measured_j              # J so far, by the receiver's readings; NaN without any
float64[] modelled_j              # J so far, by the survey and the model alone
float64 link_db                   # what all receivers get beyond the link budget
float64 link_spread_db
float64 height_error_m            # how much higher the drone is than its poses say
float64 height_spread_m
