"""Planning algorithms; `entry.plan` is the way in."""
