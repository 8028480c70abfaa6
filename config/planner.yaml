# The planner's parameters at their defaults; "" leaves one unset. Copy this file and pass it as config:=FILE,
# as --params-file FILE, or to `uavwpt plan --config FILE`.
/**/planner:
  ros__parameters:
    # receivers to use until a list arrives on a topic
    receivers_file: ""
    # frame of all positions; receivers in another are refused
    frame_id: map

    # --- job ---
    # charging time T; with min-time, the longest allowed (s)
    duration: ""
    # raise the worst receiver's energy, raise the total, or meet every demand soonest (min-energy | sum-energy | min-time)
    objective: min-energy
    # auto is the best; the others are the paper's (auto | single-hover | multi-hover | hover-and-fly | hover-over-receivers | scp)
    method: auto
    # energy needed by each receiver that states no demand of its own (J)
    demand_j: ""
    # return the best plan found by then (s)
    time_limit: ""
    # seed of the search
    seed: 0

    # --- flight ---
    # top horizontal speed V (m/s)
    speed: 5.0
    # flight height H above z = 0; with terrain, the least height above the ground (m)
    altitude: 5.0
    # acceleration limit; makes velocity continuous, from rest to rest (m/s2)
    max_accel: ""
    # top rate of climb (m/s)
    max_climb: 2.0
    # top rate of descent (m/s)
    max_descent: 1.5
    # least height near each receiver that states none of its own (m)
    descend_to: ""
    # how near to a receiver descend_to holds (m)
    descent_radius: 1.0
    # where charging starts; free if unset (m; [x, y])
    start: ""
    # where charging ends; free if unset (m; [x, y])
    end: ""

    # --- site ---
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
    # keep-in and keep-out zones: a ground station's fence, GeoJSON, KML or a GIS layer
    fence: ""
    # distance kept from every fence (m)
    fence_margin: 2.0
    # how far the surveyed positions are off: one standard deviation on each axis (m)
    position_error: ""
    # how far the receivers' gains are off: one standard deviation (dB)
    gain_error: ""

    # --- radio ---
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

    # --- battery ---
    # capacity; a plan that does not fit is refused (Wh)
    battery_wh: ""
    # fraction of the capacity left unused
    battery_reserve: 0.2
    # take-off and landing spot; below the plan's first point if unset (m; [x, y])
    home: ""
    # radiated power over power drawn
    transmitter_efficiency: 0.5
    # speed of the take-off climb (m/s)
    climb_speed: 1.5
    # speed of the final descent (m/s)
    landing_speed: 0.7

    # --- fleet ---
    # how many drones share the job
    drones: 1
    # least horizontal distance between airborne drones (m)
    separation: 5.0
    # a take-off spot for each drone; the plan then holds whole flights, ground to ground (m; "x,y;x,y")
    pads: ""
    # flights for each drone: auto for as many as it takes, or at most N; one if unset
    sorties: ""
    # time on the pad between two sorties (s)
    swap_time: 60.0

    # --- airframe ---
    # take-off weight W (N)
    weight: 20.0
    # radius R of one rotor with the area of all (m)
    rotor_radius: 0.4
    # blade tip speed (m/s)
    tip_speed: 120.0
    # blade area over disc area
    rotor_solidity: 0.05
    # profile drag coefficient
    blade_drag: 0.012
    # flat-plate area over blade area
    fuselage_drag: 0.6
    # induced power above the ideal, as a fraction
    induced_correction: 0.1
    # density of the air (kg/m3)
    air_density: 1.225
