# A plan with all its flights, of any number of drones and sorties.

std_msgs/Header header  # when it was made, and the frame of its positions
TimedFlight[] flights   # in the order in which they start
bool flyable            # false if it jumps between hover points
float64 duration_s      # s to the end of the last flight
string[] receiver_ids
float64[] energy_j      # J that each receiver gets from all flights together
float64 score_j         # J, the objective: by default the worst receiver's energy
float64 upper_bound_j   # J that the score of no plan of this duration can exceed
string plan_json        # the whole plan file: receivers, settings, origin, fence and harvester too
