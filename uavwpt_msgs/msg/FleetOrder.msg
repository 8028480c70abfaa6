# What the coordinator tells its fleet, five times a second. It arms nothing: only a vehicle's own `start` permits that.

string WAITING=waiting    # for the vehicles to be started
string FLYING=flying
string HOLDING=holding    # the vehicles stop while the rest of the job is planned anew
string FINISHED=finished

std_msgs/Header header
string job                # names the job, through all its plans and restarts
string plan               # digest of the plan_json on job_plan that the flights below belong to
string stage              # one of the above
string note               # what it waits for, or how the job stands, in words
float64 clock_s           # s on that plan's clock as this is sent
int16[] flights           # by drone, the index of its present or next flight, or -1
float64[] starts_s        # by drone, when that flight takes off; NaN until it is cleared to
bool[] dismissed          # by drone, whether it has no more to do in the air
