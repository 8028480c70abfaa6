"""A fleet, with the real solver, over a site that is not as surveyed."""

from support.fleet_rig import DT, LEAST_M, Fleet, job
from support.readings import TrueSite, truly

from uavwpt_planner import Receivers, load_scenario, plan
from uavwpt_planner.model.plan import job_energy
from uavwpt_planner.solvers.planning import replan_job

PADS = ((0, -6), (24, -6))


class Guided(Fleet):
    def __init__(self, first, truth, **options):
        super().__init__(first, **options)
        self.site = TrueSite(truth)

    def step(self):
        super().step()
        guidance, flights = self.coordination.guidance, {each.index: each.flight for each in self.drones if each.flight}
        for index, flight in flights.items():
            guidance.listener.recorder.follow(self.now, flight.position, str(index))
            guidance.listener.recorder.switch(flight.transmitting, self.now, str(index))
        places = [flight.position for flight in flights.values() if flight.transmitting]
        self.site.step(self.now, DT, places, guidance.listener, guidance.learn)


def test_it_hears_from_all_first_and_then_shares_the_work_by_their_readings():
    places = Receivers([(0, 2), (2, 16), (24, 2), (22, 17)])
    first = plan(load_scenario(places, duration=110, max_accel=3, drones=2, pads=PADS))
    truth = truly(first.scenario, gains={0: 2, 3: -4})
    fleet = Guided(first, truth, solver=replan_job).finish()
    assert fleet.site.energy.min() > 1.3 * job_energy(truth, first.flights).min()
    assert fleet.requests[0].time_left < first.duration / 2 < fleet.requests[1].time_left
    assert fleet.ledger.complete
    assert fleet.closest > LEAST_M


def test_a_job_whose_demands_are_met_early_ends_without_its_other_sorties():
    first = job(PADS, [(0, {(0, 4): 25}), (1, {(24, 4): 25}), (0, {(0, 4): 25})])
    fleet = Guided(first, truly(first.scenario, link_db=6)).finish()
    assert (fleet.site.energy >= first.scenario.demand_j).all()
    assert fleet.ledger.complete and fleet.ledger.flown < 0.5
    assert fleet.run(30).landed and fleet[0].px4.commands.count("arm") == 1
