"""A job from several vehicles' logs: each put in the job's frame, cut into flights, and set on one clock."""
