"""Plan the flight of a drone that charges ground sensors by radio.

The names in `__all__` are the public API; the subpackages are not. They load on first use, so that importing the
package, and `uavwpt --help`, cost nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .formats.plan_file import read_plan, write_plan
    from .formats.scenario import load_scenario
    from .formats.surveys.receivers import read_receivers
    from .model.errors import InfeasibleError, InputError, InputWarning
    from .model.flights import PlannedFlight
    from .model.plan import Plan
    from .model.receivers import Receivers
    from .model.scenario import Scenario
    from .model.settings import Settings
    from .model.trajectory import Trajectory
    from .solvers.control import Progress
    from .solvers.planning import plan, replan

__version__ = "0.1.0"
_MODULES = {
    "InfeasibleError": "model.errors",
    "InputError": "model.errors",
    "InputWarning": "model.errors",
    "Plan": "model.plan",
    "PlannedFlight": "model.flights",
    "Progress": "solvers.control",
    "Receivers": "model.receivers",
    "Scenario": "model.scenario",
    "Settings": "model.settings",
    "Trajectory": "model.trajectory",
    "load_scenario": "formats.scenario",
    "plan": "solvers.planning",
    "read_plan": "formats.plan_file",
    "read_receivers": "formats.surveys.receivers",
    "replan": "solvers.planning",
    "write_plan": "formats.plan_file",
}
__all__ = list(_MODULES)

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f".{_MODULES[name]}", __name__), name)
