# The simulator's parameters at their defaults; "" leaves one unset.
/**/simulator:
  ros__parameters:
    # receivers to use until a list arrives on a topic
    receivers_file: ""
    # frame of all positions; receivers in another are refused
    frame_id: map
    # saved plan to use until one arrives on timed_path
    plan_file: ""
    # count energy along the pose topic instead of flying timed_path
    follow_pose: false
    # with follow_pose, count only while the transmitter topic says on
    use_transmitter: false
    # with follow_pose, a fleet's namespaces, between commas; uav0, uav1, ... of the job if unset
    vehicles: ""
    # poses further apart than this are not joined (s)
    max_gap: 1.0
    # how many times faster than the clock to fly
    time_scale: 1.0
    # energy reports a second (Hz)
    report_rate: 10.0
    # where the receivers really are, and their gains: count for those, and publish their readings
    truth_file: ""
    # what the true receivers report (received_w | harvested_w | energy_j | voltage_v)
    reading_kind: received_w
    # readings a second from each (Hz)
    reading_rate: 1.0
    # noise of a reading of power (dB)
    reading_noise_db: 1.0
    # a receiver that gets less is silent (dBm)
    reading_threshold_dbm: -14.0
    # fraction of the readings that are lost
    reading_loss: 0.0
    # seed of the noise and the losses
    reading_seed: 0
    # ids, between commas, that charge but never report
    silent_receivers: ""

    # --- the rest only apply until there is a plan, which brings its own ---
    # energy needed by each receiver that states no demand of its own (J)
    demand_j: ""
    # flight height H above z = 0; with terrain, the least height above the ground (m)
    altitude: 5.0
    # the survey's coordinate system: EPSG code, PROJ string, WKT or local; the file's own if unset
    crs: ""
    # which column is what, by name or number: x=E,y=N,id=Name; guessed if unset
    columns: ""
    # WGS-84 position of x = y = 0 (deg; [latitude, longitude])
    origin: ""
    # for sea-level elevations: check that the relief is flyable, ignore them, or fly above the highest (check | ignore | above-highest)
    elevations: check
    # the ground: a GeoTIFF, SRTM .hgt or ESRI ASCII file, or survey for the receivers' elevations
    terrain: ""
    # transmit power P (dBm)
    power_dbm: 40.0
    # channel gain at 1 m; -30 unless antenna gains are given (dB)
    beta0_db: ""
    # carrier; picks the harvester curve and, with antenna gains, sets beta0 (MHz)
    frequency_mhz: ""
    # transmit antenna gain (dBi)
    tx_gain_dbi: ""
    # receive antenna gain (dBi)
    rx_gain_dbi: ""
    # the drone's antenna, facing down: isotropic, beam:DEG, dipole, or a table file of angle and gain
    tx_pattern: isotropic
    # the receivers' antennas, facing up: isotropic, beam:DEG, dipole, or a table file of angle and gain
    rx_pattern: isotropic
    # an efficiency such as 0.5, logistic, logistic:MAX_W,A,B, or a measured table file
    harvester: ""
