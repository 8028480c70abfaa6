# Any number of readings, from any receivers.

std_msgs/Header header  # if the stamp is zero too, a reading counts as measured when it arrives
Reading[] readings
