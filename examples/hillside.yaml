# uavwpt plan examples/hillside.csv --config examples/hillside.yaml
terrain: hillside.asc  # made up, with a row of trees; it names no coordinate system, so it is in the receivers' metres
duration: 180          # s
max_accel: 2           # m/s2
altitude: 8            # m above the ground, at least
descend_to: 3          # m, within a metre of each receiver
tx_pattern: beam:90
origin: [47.39775, 8.54545]
home: [0, 0]           # m east and north of the origin
