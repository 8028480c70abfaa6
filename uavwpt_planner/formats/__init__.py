"""Files in and out. Here: the plan file, config files, harvester tables, and the scenario that they make."""
