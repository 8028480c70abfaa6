"""Plans for other programs: missions and maps."""
