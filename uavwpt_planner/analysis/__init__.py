"""From a flight log to what each receiver got, and how that differs from the plan."""
