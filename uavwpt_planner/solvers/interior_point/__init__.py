"""The numerical engine that optimises every shape of path. It knows nothing of drones' settings."""
