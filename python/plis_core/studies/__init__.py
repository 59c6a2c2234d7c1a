"""Compare PLIS with other methods, on your data or on simulated designs, and plan a study."""

from plis_core.studies.catalogue import METHODS
from plis_core.studies.comparison import compare
from plis_core.studies.planning import plan_study
from plis_core.studies.plots import plot_comparison, plot_plan, plot_study
from plis_core.studies.scenarios import SCENARIOS, Simulation, simulate
from plis_core.studies.simulation_study import run_study
from plis_core.support.public import publish

__all__ = [
    "METHODS",
    "SCENARIOS",
    "Simulation",
    "compare",
    "plan_study",
    "plot_comparison",
    "plot_plan",
    "plot_study",
    "run_study",
    "simulate",
]
publish(globals())


def __getattr__(name: str) -> type:
    """The classes of the tables load on first use, because they need pandas."""
    if name in ("Comparison", "Study"):
        from plis_core.studies.table import Comparison, Study

        return Study if name == "Study" else Comparison
    raise AttributeError(f"module 'plis_core.studies' has no attribute {name!r}")
