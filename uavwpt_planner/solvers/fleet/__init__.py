"""Several drones and sorties: sharing out the work, optimising the flights together, and keeping them apart."""
