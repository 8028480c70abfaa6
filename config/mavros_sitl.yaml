# Stamp poses with PX4's own clock, as its ULog does. The executor keeps its schedule on the stamps, so the plan
# is flown in full even when the simulation runs slower than real time.
/**/time:
  ros__parameters:
    timesync_mode: PASSTHROUGH
    timesync_rate: 0.0
