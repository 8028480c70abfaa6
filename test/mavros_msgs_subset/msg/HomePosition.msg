std_msgs/Header header
GeoPoint geo
geometry_msgs/Point position
geometry_msgs/Quaternion orientation
geometry_msgs/Vector3 approach
