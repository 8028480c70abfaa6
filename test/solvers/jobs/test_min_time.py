import pytest
from support.plans import assert_sound, job, layout

from uavwpt_planner import InfeasibleError, InputError, plan
from uavwpt_planner.model.site.fence import CircleZone


@pytest.mark.parametrize(
    "limits",
    [
        {},
        {"table": True},
        {"max_accel": 3, "start": (0, 0), "zones": (CircleZone(False, (20, 20), 5),)},
        {"method": "hover-and-fly"},
    ],
)
@pytest.mark.parametrize("duration", [18, 120])
def test_asking_for_what_a_duration_gave_returns_that_duration(limits, duration):
    fixed = plan(job(layout("random", 8), duration=duration, **limits))
    shortest = plan(fixed.scenario.with_settings(objective="min-time", duration=None, demand_j=fixed.score))
    assert_sound(shortest)
    assert shortest.scenario.energy_model.energy(shortest.trajectory).min() >= fixed.score
    assert shortest.lower_bound_s <= min(duration, shortest.duration)
    assert shortest.duration <= duration * 121 / 120


def test_one_receiver_takes_its_demand_over_the_overhead_power():
    result = plan(job([[3, 4]], objective="min-time", demand_j=0.04))
    assert (result.duration, result.lower_bound_s) == pytest.approx((100, 100), rel=1e-3)


def test_a_tiny_demand_takes_the_time_to_the_end():
    result = plan(job([[3, 4]], objective="min-time", demand_j=1e-9, start=(0, 0), end=(50, 0)))
    assert (result.duration, result.lower_bound_s) == pytest.approx((10, 10), rel=1e-3)


def test_a_receiver_fenced_out_of_its_harvesters_range_is_refused():
    with pytest.raises(InfeasibleError, match=r"'r1' harvests nothing .* as the fence allows, 22.0 m"):
        plan(
            job([[0, 0], [40, 0]], objective="min-time", demand_j=1, table=True, zones=(CircleZone(False, (0, 0), 20),))
        )


def test_it_needs_demands_and_keeps_to_a_given_duration():
    with pytest.raises(InputError, match="needs demands"):
        plan(job([[0, 0]], objective="min-time"))
    with pytest.raises(InfeasibleError, match="at least 100 s, more than the 60 s"):
        plan(job([[0, 0]], objective="min-time", demand_j=0.04, duration=60))
