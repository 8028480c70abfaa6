"""Several vehicles, or several sorties, on one job: `Member` is a vehicle's side, `Coordination` the coordinator's."""
