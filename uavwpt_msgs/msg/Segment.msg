# A stretch of constant acceleration.

uint8 HOVER=0
uint8 FLY=1

uint8 kind
float64 start_s                     # s since the start of the path
float64 duration_s                  # s
geometry_msgs/Point position        # m, at the start of the segment
geometry_msgs/Vector3 velocity      # m/s, at the start of the segment
geometry_msgs/Vector3 acceleration  # m/s^2
