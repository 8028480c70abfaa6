"""`planning.plan` and `planning.replan`, and what every solver shares."""
