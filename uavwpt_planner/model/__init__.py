"""What a charging job and its plan are. Imports nothing else of the package."""
