# colcon does not look inside a package, and this folder is one, so the messages have to be named too.
build:
  base-paths: [., uavwpt_msgs]
list:
  base-paths: [., uavwpt_msgs]
test:
  base-paths: [., uavwpt_msgs]
