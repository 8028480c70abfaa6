"""What the launch files share. They run on the system's Python, so this needs only NumPy and PyYAML."""
