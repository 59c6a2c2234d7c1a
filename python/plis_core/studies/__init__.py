"""Compare PLIS with other methods, on your data or on simulated designs."""

from plis_core.plots.studies import plot_comparison, plot_study
from plis_core.studies.comparison import compare
from plis_core.studies.methods import METHODS
from plis_core.studies.scenarios import SCENARIOS, Simulation, simulate
from plis_core.studies.study import run_study

__all__ = [
    "METHODS",
    "SCENARIOS",
    "Simulation",
    "compare",
    "plot_comparison",
    "plot_study",
    "run_study",
    "simulate",
]
