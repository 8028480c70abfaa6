# Stands in for geographic_msgs/GeoPoint, which the ROS wheels lack.
float64 latitude
float64 longitude
float64 altitude
