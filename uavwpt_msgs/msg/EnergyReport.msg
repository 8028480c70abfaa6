# What each receiver is getting and has got. The arrays share one order.

std_msgs/Header header  # stamp of the last position counted
string[] receiver_ids
float64[] power_w       # W now
float64[] energy_j      # J so far
float64[] demand_j      # J needed; empty without demands
float64 demand_met      # the worst receiver's energy over its demand; NaN without demands
float64 charging_s      # s counted so far
uint32 breaks           # gaps and jumps in the poses, across which nothing was counted
bool complete           # the simulator has flown the whole path itself
