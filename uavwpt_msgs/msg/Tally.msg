# What one executor has delivered to a job since it was started. It only grows, and a job's tallies add up.

string job
string counter         # names the vehicle and this run of its executor
float64 charging_s     # s with the transmitter on
float64[] energy_j     # J, in the order of the plan's receivers; of what several drones deliver at once, its share
