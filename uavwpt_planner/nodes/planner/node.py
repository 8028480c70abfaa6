"""The planner node: receivers and settings in, latched plans out."""

from __future__ import annotations

import dataclasses
import traceback
from collections.abc import Callable
from functools import partial
from typing import Any

from nav_msgs.msg import Path
from rclpy.action import ActionServer, CancelResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.task import Future
from std_msgs.msg import Header
from visualization_msgs.msg import MarkerArray

from uavwpt_msgs.action import PlanPath
from uavwpt_msgs.msg import JobPlan, ReceiverArray, TimedPath

from ...formats.scenario import load_scenario
from ...model.errors import InputError
from ...model.plan import Plan
from ...model.receivers import Receivers
from ...model.settings import Settings
from ...model.units import counted
from ...solvers import planning
from ...solvers.control import Progress
from ..markers import plan_markers
from ..messages import LATCHED, job_to_message, path_message, plan_to_message
from ..parameters import Parameters, warn_of_misspellings
from ..receivers import Source, load_receivers, subscribe_to_receivers
from ..settings import SiteOptions
from ..status import ERROR, OK, WARN, Status
from . import goals
from .solver_thread import Job, SolverThread, SupersededError


@dataclasses.dataclass(frozen=True)
class _Solved:
    plan: Plan
    result: PlanPath.Result
    job: JobPlan | None = None
    markers: MarkerArray | None = None


class Planner(Node):
    """A request that is refused on sight leaves both the last plan and any running solve alone."""

    def __init__(self, **options: Any) -> None:
        super().__init__("planner", **options)
        self._settings = Parameters(self, Settings, lambda _: self._plan_for(self._source))
        self._site = Parameters(self, SiteOptions, self._on_site_change)
        warn_of_misspellings(self)
        self._job_plan = self.create_publisher(JobPlan, "job_plan", LATCHED)
        self._timed_path = self.create_publisher(TimedPath, "timed_path", LATCHED)
        self._path = self.create_publisher(Path, "path", LATCHED)
        self._markers = self.create_publisher(MarkerArray, "plan_markers", LATCHED)
        self._status = Status(self)
        self._replans = SolverThread(self)
        self._plans = SolverThread(self, senior=self._replans)
        self._source: Source | None = None
        self._last_heard: tuple[Receivers, ReceiverArray] | None = None
        self._open_goals: dict[bytes, tuple[Future, Job | None]] = {}
        subscribe_to_receivers(self, self._on_receivers)
        self._server = ActionServer(
            self,
            PlanPath,
            "plan_path",
            self._await_result,
            handle_accepted_callback=self._on_goal,
            cancel_callback=self._on_cancel,
            callback_group=ReentrantCallbackGroup(),
        )
        self._plan_for(self._site.value.receivers_file)

    def destroy_node(self) -> None:
        threads = (self._plans, self._replans)
        for thread in threads:
            thread.close()
        if self._open_goals and self.executor is not None:
            for _ in range(20):  # let the callers hear that their goals have failed
                self.executor.spin_once(timeout_sec=0.01)
        for thread in threads:
            thread.join()
        self._server.destroy()
        super().destroy_node()

    def _on_site_change(self, names: set[str]) -> None:
        file = self._site.value.receivers_file
        self._plan_for(file if file and "receivers_file" in names else self._source)

    def _on_receivers(self, message: ReceiverArray) -> None:
        try:
            receivers = load_receivers(message, self._settings.value, self._site.value.frame_id)
        except InputError as error:
            self._last_heard = None
            self._status.set(ERROR, str(error))
            return
        if self._last_heard is not None:
            last_receivers, last_message = self._last_heard
            if receivers == last_receivers and (self._source is last_message or self._plans.busy):
                return  # or a list sent every second would never let a long solve end
        self._last_heard = receivers, message
        self._plan_for(message)

    def _plan_for(self, source: Source | None) -> None:
        """Plan unasked. The source is kept even if this fails, as a change of settings may yet make it work."""
        self._source, settings = source, self._settings.value
        if source is None:
            self._status.set(WARN, f"waiting for receivers on {self.resolve_topic_name('receivers')}")
        elif _lacks_duration(settings):
            self._status.set(WARN, "waiting for the duration parameter, or a goal with a duration")
        else:
            try:
                self._submit_plan(source, settings)
            except Exception as error:
                self._conclude(None, error)

    def _submit_plan(self, source: Source, settings: Settings, goal: Any = None) -> Job:
        scenario = load_scenario(load_receivers(source, settings, self._site.value.frame_id), settings)
        if _lacks_duration(settings):
            raise InputError("there is no duration: set duration_s in the goal, or the duration parameter")
        job = self._job(partial(planning.plan, scenario), goal, publish=True)
        job.can_wait = settings.time_limit is None
        self._source = source
        self._plans.submit(job)
        self._status.set(OK, f"planning for {len(scenario.receivers)} receivers")
        return job

    def _submit_goal(self, goal: Any) -> Job:
        request = goal.request
        if goals.is_replan(request):
            job = self._job(goals.replanning(request, self._site.value.frame_id), goal, publish=False)
            self._replans.submit(job)
            return job
        source = request.receivers if request.receivers.receivers else self._source
        if source is None:
            raise InputError("there are no receivers: none in the goal, on a topic or in receivers_file")
        return self._submit_plan(source, goals.goal_settings(request, self._settings.value), goal)

    def _job(self, solve: Callable[..., Plan], goal: Any, publish: bool) -> Job:
        frame_id = self._site.value.frame_id

        def work(stop: Callable[[], bool], progress: Callable[[Progress], None]) -> _Solved:
            plan = solve(stop=stop, progress=progress)
            header = Header(stamp=self.get_clock().now().to_msg(), frame_id=frame_id)
            result = PlanPath.Result(
                timed_path=plan_to_message(plan, header),
                path=Path(header=header) if plan.schedule else path_message(plan.trajectory, header),
                planning_time_s=float(plan.solve_time_s),
            )
            if not publish:
                return _Solved(plan, result)
            return _Solved(plan, result, job_to_message(plan, header), plan_markers(plan, frame_id))

        return Job(work, partial(self._conclude, goal), partial(self._on_progress, goal))

    def _on_goal(self, goal: Any) -> None:
        future = Future(executor=self.executor)
        self._open_goals[_key(goal)] = future, None
        goal.execute()
        try:
            self._open_goals[_key(goal)] = future, self._submit_goal(goal)
        except Exception as error:
            self._conclude(goal, error)

    def _on_cancel(self, goal: Any) -> CancelResponse:
        future, job = self._open_goals.get(_key(goal), (None, None))
        if future is None or future.done() or job is None:
            return CancelResponse.REJECT
        job.stop.set()
        return CancelResponse.ACCEPT

    async def _await_result(self, goal: Any) -> PlanPath.Result:
        future, _ = self._open_goals[_key(goal)]
        result = await future
        del self._open_goals[_key(goal)]
        if goal.is_cancel_requested:
            goal.canceled()
        elif result.error_code:
            goal.abort()
        else:
            goal.succeed()
        return result

    def _on_progress(self, goal: Any, progress: Progress) -> None:
        self._status.values |= {"stage": progress.stage, "fraction": f"{progress.fraction:.2f}"}
        if goal is not None:
            goal.publish_feedback(goals.feedback(progress))

    def _conclude(self, goal: Any, outcome: _Solved | Exception) -> None:
        result = outcome.result if isinstance(outcome, _Solved) else goals.failure(outcome)
        if isinstance(outcome, (SupersededError, InterruptedError)):
            pass
        elif isinstance(outcome, Exception):
            if not isinstance(outcome, InputError):
                self.get_logger().error("".join(traceback.format_exception(outcome)))
            self._status.set(ERROR, result.error_msg)
        elif outcome.markers is None:
            self._status.set(OK, "replanned " + _summary(outcome.plan))
        elif goal is not None and goal.is_cancel_requested:
            self._status.set(OK, "cancelled; the plan topics are unchanged")
        else:
            self._publish(outcome)
        if goal is not None:
            self._open_goals[_key(goal)][0].set_result(result)
            self.executor.wake()

    def _publish(self, solved: _Solved) -> None:
        plan = solved.plan
        self._job_plan.publish(solved.job)
        self._timed_path.publish(solved.result.timed_path)
        self._path.publish(solved.result.path)
        self._markers.publish(solved.markers)
        self._status.values = {
            "receivers": len(plan.scenario.receivers),
            "flights": len(plan.flights),
            "duration_s": plan.duration,
            "score_j": plan.score,
            "upper_bound_j": plan.upper_bound,
            "gap": plan.gap,
            "demand_met": "" if plan.demand_met is None else plan.demand_met,
            "battery_wh": plan.battery.total_wh,
            "solve_time_s": plan.solve_time_s,
        }
        self._status.set(OK, "planned " + _summary(plan))


def _lacks_duration(settings: Settings) -> bool:
    return settings.duration is None and settings.objective != "min-time"


def _key(goal: Any) -> bytes:
    return bytes(goal.goal_id.uuid)


def _summary(plan: Plan) -> str:
    flights = f"{counted(len(plan.flights), 'flight')} over " if plan.schedule else ""
    return (
        f"{flights}{plan.duration:.4g} s for {len(plan.scenario.receivers)} receivers in {plan.solve_time_s:.2f} s: "
        f"score {plan.score:.5g} J, within {plan.gap:.2%} of the bound"
    )
