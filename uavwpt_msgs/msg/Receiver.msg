# One energy receiver.

string id                     # unique; numbered r1, r2, ... when empty
geometry_msgs/Point position  # m, east-north-up in the array's frame; z is the height above ground

# With `geodetic` set, these replace position.x and position.y, as in sensor_msgs/NavSatFix.
bool geodetic
float64 latitude              # degrees, WGS-84
float64 longitude             # degrees, WGS-84

float64 demand_j -1.0         # J needed; negative if it states no demand
