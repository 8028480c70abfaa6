# What one vehicle of a fleet tells the others and the coordinator, ten times a second. Places are in the plan's frame.

string STANDING=standing  # on the ground, and not started by the operator
string READY=ready        # on the ground and started: it takes off when its flight is due
string WORKING=working    # on a flight of the plan, from arming to the end of its path
string PAUSED=paused
string SPARE=spare        # hovering, as a new plan has no flight for it
string HOMING=homing      # on its way to the ground
string HELD=held          # the autopilot holds it in place
string LOOSE=loose        # a pilot or a failsafe is flying it

string DONE=done          # the whole path was flown
string DRAINED=drained    # cut short by the battery
string CUT=cut            # cut short by anything else

int16 DIRECT=-1
int16 COORDINATOR=-2

uint8 drone                   # the K of uavK
int16 witness                 # DIRECT; or who has lost touch with that vehicle, and passes on its last report
float64 age_s                 # s since the witness heard it
uint64 serial                 # counts this vehicle's reports, from a random number
uint64[] heard                # by drone, the serial last heard from it, or 0
string status                 # one of the first group
string note                   # why it is not ready, waits or has stopped, in words
float64[] claim               # x, y of each corner of the convex area that it may occupy; empty on the ground
float64[] position            # x, y, z; empty if unknown
float64[] zero                # latitude and longitude at which it places x = y = 0; empty if unknown
bool transmitting
bool resting                  # it hovers at the flying height or on its path, so a new plan can start there
string job
string plan                   # the plan and the index of its latest flight, or -1
int16 flight
float64 start_s               # s on the job's clock at which that flight was to take off
float64 progress_s            # s of that flight that it has flown
string outcome                # one of the second group, or empty while that flight is open
float64 waited_s              # s for which other vehicles have kept it standing still
float64 used_wh               # Wh drawn from its battery
