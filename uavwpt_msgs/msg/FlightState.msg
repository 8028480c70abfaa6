# What the executor is doing. Published, latched, at each change and twice a second.

string IDLE=idle                  # no flight has been started
string STREAMING=streaming        # setpoints flow; the vehicle has not been asked anything yet
string SWITCHING=switching        # waiting for OFFBOARD
string ARMING=arming
string CLIMBING=climbing
string TRANSIT=transit            # to the plan's first point
string CHARGING=charging
string PAUSED=paused              # stopped on the path until `resume`
string STOPPING=stopping          # braking before it holds, lands or returns
string RETURNING=returning
string HANDING_OVER=handing_over  # asking the autopilot to hold or land
string LANDING=landing            # the autopilot lands
string RELEASED=released          # the pilot or the autopilot has control, and keeps it
string DONE=done                  # disarmed; `start` begins a new flight

string STALE_POSE=stale_pose
string LOST_LINK=lost_link
string TRACKING_ERROR=tracking_error
string LOW_BATTERY=low_battery
string REJECTED=rejected          # the autopilot refused or ignored a command
string TAKEOVER=takeover          # a pilot or a failsafe changed the mode, or disarmed
string STALLED=stalled            # setpoints were late enough to trigger the offboard-loss action
string ABORTED=aborted

std_msgs/Header header    # on the same clock as the poses
string phase              # one of the first group
string fault              # the latest of the second group, or empty
string detail             # the fault's cause, in words
string refusal            # why `start` would be refused now; empty when it would fly
float64 plan_time_s       # s into the active path
float64 plan_duration_s   # s, of the active path
float64 tracking_error_m  # m between the vehicle and its setpoint
uint32 changeovers        # new plans taken up in this flight
string replan             # how the latest replan went, in words
