"""What was surveyed on the site: receivers and fences."""
