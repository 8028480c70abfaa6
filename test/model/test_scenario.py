"""Receivers and settings as a job: what is refused, and what is scored."""

import dataclasses

import numpy as np
import pytest
from support.plans import job

from uavwpt_planner import InputError, Receivers, Scenario, Settings, plan


@pytest.mark.parametrize(
    "build, cause",
    [
        (lambda: Receivers([]), "no receivers"),
        (lambda: Receivers([[0, 0], [1, np.nan]]), "'r2' has a coordinate that is not a finite"),
        (lambda: Receivers([[0, 0], [1, 1]], ["a", "a"]), "duplicate receiver id 'a'"),
        (lambda: Receivers([[0, 0], [1]]), "table of numbers"),
        (lambda: Receivers(np.zeros((5001, 2))), "limit of 5000"),
        (lambda: Receivers([[0, 0], [1, 1], [2e5, 0]]), "limit of 100 km; receiver 'r3'"),
        (lambda: Receivers([[0, 0]], demand_j=[-1]), "negative"),
        (lambda: job([[0, 0, 1], [1, 1, 5]]), "'r2' is 5 m high, at or above"),
        (lambda: job([[0, 0], [1, 1]], demands=[1, np.nan]), "'r2' has no demand_j"),
        (lambda: job([[0, 0]], start=(1e6, 0)), "start is out of reach"),
        (lambda: job([[0, 0]], duration=0), "duration must be above 0"),
        (lambda: job([[0, 0]], speed="nan"), "speed must be a finite number"),
        (lambda: job([[0, 0]], start="1,2,3"), "start must be two numbers"),
        (lambda: job([[0, 0]], origin=(120, 40)), "LAT,LON"),
        (lambda: job([[0, 0]], method="best"), "method must be one of"),
        (lambda: job([[0, 0]], sped=3), "did you mean speed"),
        (lambda: job([[0, 0]], tx_gain_dbi=6), "need frequency_mhz"),
        (lambda: job([[0, 0]], tx_gain_dbi=6, frequency_mhz=915, beta0_db=-30), "not both"),
        (lambda: job([[0, 0]]).with_settings(fence="site.plan"), "fence cannot be changed"),
        (lambda: job([[0, 0]]).with_settings(harvester=0.5), "harvester cannot be changed"),
        (lambda: plan(Scenario(Receivers([[0, 0]]), Settings(duration=1, fence="a.plan"))), "fence has not been read"),
        (lambda: plan(Scenario(Receivers([[0, 0]]), Settings(duration=1, harvester="0.5"))), "harvester has not been"),
    ],
)
def test_bad_input_is_refused_with_its_cause(build, cause):
    with pytest.raises(InputError, match=cause):
        build()


def test_antenna_gains_give_beta0_by_friis_but_a_frequency_alone_does_not():
    assert Settings(frequency_mhz=915, tx_gain_dbi=6, rx_gain_dbi=1).channel_gain_db == pytest.approx(-24.68, abs=0.01)
    assert Settings(frequency_mhz=915).channel_gain_db == -30


def test_the_score_is_the_worst_share_of_a_demand_counting_what_was_delivered():
    scenario = job([[0, 0], [9, 0], [5, 5]], demands=[2, np.nan, 0], demand_j=8)
    assert scenario.score(np.array([1.0, 2.0, 0.0])) == 2  # a quarter of the largest demand
    assert dataclasses.replace(scenario, delivered_j={"r2": 4, "gone": 1}).score(np.array([1.0, 2.0, 0.0])) == 4
