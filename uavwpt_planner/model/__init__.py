"""The job and its physics: settings, receivers, scenario, trajectory, plan, battery. Imports no other layer."""
