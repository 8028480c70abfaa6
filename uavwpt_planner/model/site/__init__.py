"""Where the job is: frames on the Earth, fences and the airspace that they leave, the ground, and routes over it."""
