"""Compare PLIS with other methods, on your data or on simulated designs, and plan a study.

- `simulate` draws a data set. It is in `scenarios`, and draws on `named_scenario` with `states`, or
  on `replicate_scenario`.
- `compare` runs several methods on one data set. It is in `comparison`. `methods` reads and runs
  them, `catalogue` lists the built-in ones, `adapters` hands them the `study_data`, and `rates`
  measures what they found. The methods of other authors are in `peers`, `lis` and `adapt`.
- `run_study` estimates FDR and power over a grid. It is in `simulation_study`, and draws on
  `replications` and `checkpoints`.
- `plan_study` predicts power from a pilot study. It is in `planning`, and draws on
  `plan_arguments`, `future_design` and `future_noise`.
- `table` holds the classes of their tables, and `plots` draws those.

This folder may use the procedures and every folder below them. Only `bridge` uses it.
"""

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
    """Load the classes of the tables on first use, because they need pandas."""
    if name in ("Comparison", "Study"):
        from plis_core.studies.table import Comparison, Study

        return Study if name == "Study" else Comparison
    raise AttributeError(f"module 'plis_core.studies' has no attribute {name!r}")
