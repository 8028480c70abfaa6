"""What is watched on the ground and in the air: the estimate, the height, the battery and passing faults."""
