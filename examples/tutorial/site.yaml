terrain: ground.asc        # the elevation raster
origin: [47.3977, 8.5456]  # the latitude and longitude of x = y = 0
home: [0, 0]               # the take-off spot, in metres east and north of the origin
altitude: 5                # the least height above the ground, in metres
max_accel: 2               # in m/s2; only a plan with this limit can be flown
objective: min-time        # meet every demand as soon as possible
battery_reserve: 0.3       # the share of the battery that a flight must leave unused
swap_time: 30              # the seconds that it takes to change the battery
