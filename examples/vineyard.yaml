# uavwpt plan examples/vineyard.csv --config examples/vineyard.yaml
duration: 180        # s
max_accel: 3         # m/s2
altitude: 6          # m
origin: [47.39775, 8.54545]
home: [0, 0]         # m east and north of the origin
fence: vineyard-fence.geojson  # files are looked for beside this one
harvester: illustrative-harvester.csv
frequency_mhz: 915
