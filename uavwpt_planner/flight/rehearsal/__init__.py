"""Model vehicles to rehearse with, where no autopilot is installed."""
