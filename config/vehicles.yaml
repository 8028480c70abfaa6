# The vehicles of a job, for fleet.launch.py. The first flies the plan's uav0, the second uav1, and so on.

# The executor's parameters for every vehicle; see executor.yaml.
parameters:
  transmitter_output: actuator:1

vehicles:
  - namespace: uav0                # of its nodes and topics; uav0, uav1 and so on if left out
    pad: [0, 0]                    # in the plan's x and y; may be left out if the plan is already made
    fcu_url: /dev/ttyAMA0:921600   # as the computer that runs this vehicle's executor sees it; unused in simulation
    tgt_system: 1                  # MAV_SYS_ID, which must differ between vehicles; 1, 2 and so on if left out
  - namespace: uav1
    pad: [8, 0]
    fcu_url: /dev/ttyAMA0:921600
    tgt_system: 2
  - namespace: uav2
    pad: [16, 0]
    fcu_url: /dev/ttyAMA0:921600
    tgt_system: 3
    parameters:                    # its own, laid over those above
      min_battery: 0.25
