"""Run the planner and the simulator as ROS 2 processes, and print each receiver's planned and simulated energy.

With --truth, the executor flies a model drone over a site that differs from the survey, and charges by its readings.
"""

from __future__ import annotations

import argparse
import signal
import sys
import warnings
from pathlib import Path
from typing import Any

from demo_bag import check_bag
from demo_graph import Graph, Job, private_graph

from uavwpt_msgs.msg import EnergyReport
from uavwpt_planner import InputError, InputWarning, Plan, Scenario, load_scenario, read_plan, write_plan
from uavwpt_planner.cli.main import attach_negative_values
from uavwpt_planner.cli.options import add_flag, add_settings, given_settings
from uavwpt_planner.cli.output import check_output
from uavwpt_planner.cli.summary import job_facts, quantity
from uavwpt_planner.flight.feedback.settings import FeedbackSettings
from uavwpt_planner.model.feedback.true_site import ReportingSettings
from uavwpt_planner.model.settings import MAX_DURATION_S
from uavwpt_planner.nodes.simulator.site import read_truth, true_receivers

EXAMPLE = Path(__file__).resolve().parents[1] / "examples" / "orchard.csv"
DURATION_S = 60.0
MAX_ACCEL = 3.0  # m/s2; a drone cannot fly a plan with no limit
FLIGHT_WALL_S = 2.0
TOLERANCE = 1e-3
LOOP_SPECS = [spec for spec in FeedbackSettings.specs() if spec.name in ("feedback_period", "first_pass")]


def main() -> int:
    parser = argparse.ArgumentParser(prog="scripts/demo", description=__doc__, allow_abbrev=False)
    parser.add_argument("receivers", nargs="?", metavar="FILE", help="default: an orchard")
    parser.add_argument("--plan", metavar="PLAN.json", help="fly this saved plan instead of making one")
    parser.add_argument("-o", "--output", metavar="PLAN.json", help="where to save the plan")
    group = parser.add_argument_group("closed loop")
    group.add_argument("--truth", metavar="TRUE.csv", help="id,x,y,gain_db: where the receivers really are")
    group.add_argument("--no-feedback", action="store_true", help="fly the plan as it is, whatever the readings say")
    group.add_argument("--bag", metavar="FOLDER", help="record the flight into this new folder, as a ROS 2 bag")
    for spec in (*LOOP_SPECS, *ReportingSettings.specs()):
        add_flag(group, spec)
    add_settings(parser)
    args = parser.parse_args(attach_negative_values(sys.argv[1:]))
    loop_flags = [spec.flag for spec in (*LOOP_SPECS, *ReportingSettings.specs()) if getattr(args, spec.name)]
    if args.truth is None and (flags := loop_flags + ["--no-feedback"] * args.no_feedback + ["--bag"] * bool(args.bag)):
        parser.error(f"{flags[0]} needs --truth")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        job = job_to_plan(args) if args.plan is None else saved_job(args)
        if args.output:
            inputs = [job.planner.get("receivers_file"), args.plan, args.config, args.truth]
            check_output(Path(args.output), inputs, job.scenario.settings)
        if args.bag:
            check_bag(Path(args.bag))
        truth = None if args.truth is None else truth_parameters(args, job.scenario)
        with private_graph() as graph:
            if truth is None:
                plan = fly(graph, job)
            else:
                import demo_truth  # only this needs MAVROS's messages

                plan = demo_truth.rehearse(graph, job, *truth, args.bag)
        if args.output:
            write_plan(plan, args.output)
    except InputError as error:
        print(f"demo: error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    if truth is None:
        return 0 if print_energies(plan, graph.latest["energy"]) <= TOLERANCE else 1
    demo_truth.print_outcome(plan, graph.latest["energy"], graph.latest.get("site_estimate"))
    return 0


def saved_job(args: argparse.Namespace) -> Job:
    if args.receivers is not None or given_settings(args):
        raise InputError("--plan is flown as it is, so give no receivers or settings with it")
    plan = read_plan(args.plan)
    return Job(plan.scenario.as_surveyed, saved=plan, source={"plan_file": args.plan})


def job_to_plan(args: argparse.Namespace) -> Job:
    """Checked here first, so that bad input starts nothing."""
    file = args.receivers or str(EXAMPLE)
    settings = {name: value for name, value in given_settings(args).items() if value is not None}
    if settings.get("objective") != "min-time":
        settings.setdefault("duration", DURATION_S)
    if args.truth is not None:
        settings.setdefault("max_accel", MAX_ACCEL)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)  # the planner will give them
        scenario = load_scenario(file, **settings)
    return Job(scenario, {name: getattr(scenario.settings, name) for name in settings} | {"receivers_file": file})


def fly(graph: Graph, job: Job) -> Plan:
    graph.watch(EnergyReport, "energy")
    if job.saved is None:
        graph.start("planner", job.planner)
    duration = job.planner.get("duration", MAX_DURATION_S) if job.saved is None else job.saved.duration
    graph.start("simulator", job.source | {"time_scale": max(10.0, duration / FLIGHT_WALL_S)})
    plan = graph.first_plan(job)
    graph.until(lambda: graph.latest.get("energy", EnergyReport()).complete)
    return plan


def truth_parameters(args: argparse.Namespace, scenario: Scenario) -> tuple[dict[str, Any], dict[str, Any]]:
    """For the simulator, and for the closed loop."""
    true_receivers(scenario.receivers, read_truth(args.truth, scenario.origin), scenario.terrain)
    simulator, loop = (
        {spec.name: spec.check(text) for spec in specs if (text := getattr(args, spec.name)) is not None}
        for specs in (ReportingSettings.specs(), LOOP_SPECS)
    )
    return simulator | {"truth_file": args.truth}, loop | {"feedback": not args.no_feedback}


def print_energies(plan: Plan, report: EnergyReport) -> float:
    """Gives the largest relative difference."""
    simulated = dict(zip(report.receiver_ids, report.energy_j, strict=True))
    names = [name if name.isprintable() else repr(name) for name in plan.energy_j]
    width = max(len("receiver"), *map(len, names))
    print(f"\n{'receiver':<{width}} {'planned J':>13} {'simulated J':>13} {'difference':>11}")
    largest = 0.0
    for shown, (name, planned) in zip(names, plan.energy_j.items(), strict=True):
        difference = abs(simulated[name] - planned) / max(planned, simulated[name], 1e-300)
        largest = max(largest, difference)
        print(f"{shown:<{width}} {planned:13.6e} {simulated[name]:13.6e} {difference:11.4%}")
    if plan.schedule:
        print("", *(f"{label}: {text}." for label, text in job_facts(plan)), sep="\n")
    met = "" if plan.demand_met is None else f", and the worst demand is {report.demand_met:.1%} met"
    print(f"\nIn {plan.duration:.6g} s the least any receiver gets is {quantity(min(simulated.values()), 'J')}{met}.")
    print(f"The plan is within {plan.gap:.2%} of the proven bound.")
    print(f"The simulator differs from the plan by at most {largest:.4%}.")
    return largest


if __name__ == "__main__":
    sys.exit(main())
