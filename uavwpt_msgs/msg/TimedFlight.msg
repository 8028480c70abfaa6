# One flight of one drone in a job. With pads it runs from the ground to the ground.

string uav          # uav0, uav1, ... in the pads' order
uint32 sortie       # from 1
float64 start_s     # s since the start of the job
Segment[] segments  # their start_s count from the start of this flight
bool[] transmit     # for each segment; false in the take-off and the landing
float64 battery_wh  # Wh that it draws
