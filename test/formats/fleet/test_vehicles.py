import pytest
from support.checkout import ROOT

from uavwpt_planner.flight.settings import FlightSettings
from uavwpt_planner.formats.fleet.vehicles import read_vehicles
from uavwpt_planner.model.errors import InputError


def read(folder, text):
    (folder / "vehicles.yaml").write_text(text)
    return read_vehicles(folder / "vehicles.yaml", FlightSettings.specs())


def test_the_shipped_file_gives_each_vehicle_its_own_parameters_over_the_shared_ones():
    fleet = read_vehicles(ROOT / "config" / "vehicles.yaml", FlightSettings.specs())
    assert [(vehicle.namespace, vehicle.pad) for vehicle, _ in fleet][1:] == [("uav1", (8, 0)), ("uav2", (16, 0))]
    assert fleet[2][1] == fleet[0][1] | {"min_battery": 0.25} and fleet[0][1] == {"transmitter_output": "actuator:1"}


def test_names_and_system_ids_count_up_where_they_are_left_out(tmp_path):
    fleet = read(tmp_path, "vehicles:\n- {pad: '-3,4'}\n- {pad: [1, 2], namespace: north}")
    assert [(each.namespace, each.tgt_system, each.pad) for each, _ in fleet] == [
        ("uav0", 1, (-3, 4)),
        ("north", 2, (1, 2)),
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("- {pad: [0, 0]}", "must have `vehicles:`"),
        ("vehicles: [uav0]", "vehicle 1: it must be a mapping"),
        ("vehicles: [{}]\nparams: {}", "unknown key 'params'"),
        ("vehicles: [{}, {fcu_ulr: x}]", "vehicle 2: unknown setting 'fcu_ulr'; did you mean fcu_url"),
        ("vehicles: [{}, {namespace: uav0}]", "vehicle 2: it has the namespace of vehicle 1"),
        ("vehicles: [{namespace: a/b}]", "namespace must be one word"),
        ("vehicles: [{}, {tgt_system: 1}]", "each would get the other's commands"),
        ("vehicles: [{pad: [0, 0]}, {pad: [0, 0]}]", "it has the pad of vehicle 1"),
        ("vehicles: [{pad: [0, 0]}, {}]", "every vehicle a pad, or none"),
        ("vehicles: [{parameters: {auto_start: true}}]", "'auto_start' is not a parameter"),
        ("vehicles: [{parameters: {min_battery: 20}}]", "vehicle 1: min_battery must be at least 0 and at most 1"),
    ],
)
def test_a_mistake_is_named_with_its_place(tmp_path, text, cause):
    with pytest.raises(InputError, match=f"vehicles.yaml: .*{cause}"):
        read(tmp_path, text)
