"""What receivers report, and the site fitted to that: for the flight, the simulator and the analysis alike."""
