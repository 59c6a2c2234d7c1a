"""Run a simulation study."""

import os
from typing import Any

from plis_core.inputs.replicates import ReplicateTests
from plis_core.studies.checkpoints.folder import Checkpoint
from plis_core.studies.methods import DEFAULT_METHODS
from plis_core.studies.peers import Engines
from plis_core.studies.replications import read_design, replicate, tabulate
from plis_core.studies.scenarios import Scenario
from plis_core.support import validation
from plis_core.support.errors import issue_warnings
from plis_core.support.extras import DataFrame, require
from plis_core.support.workers import parallel_map, with_progress


def run_study(
    scenario: Scenario,
    grid: Any = None,
    methods: Any = DEFAULT_METHODS,
    *,
    reps: int = 200,
    alpha: float = 0.05,
    seed: int | None = None,
    n_jobs: int | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
) -> DataFrame:
    """Estimate each method's FDR and power over a grid of a scenario's parameters.

    All methods see the same data, and the table does not depend on the number of workers.

    Args:
        scenario: A name, replicate tests or a generator, as in `simulate`. With replicate tests,
            the study measures the methods on the noise of your own data.
        grid: A dict from parameters to their values, which are crossed (a single value holds
            throughout); or a data frame or list of dicts with one grid point a row.
        methods: As in `compare`.
        reps: Replications at each grid point.
        alpha: The level of every method.
        seed: By default the checkpoint's, or else a new one. The table's `attrs` record it.
        n_jobs: Workers, through joblib; by default as `joblib.parallel_config` says, else one.
        checkpoint: A folder that keeps finished replications, so that the same call resumes.
        progress: Whether to show progress; by default, when the run is long and interactive.

    Returns:
        A row a method and grid point: `method`, the grid's columns, `fdr` and `power` with their
        Monte Carlo standard errors `fdr_se` and `power_se`, the mean `discoveries` and `seconds`,
        `reps`, how many of those were `failures` or `warned`, `alpha`, and the first `error`.
        Regions are scored by `region_fdr`, `region_power` (the share of true regions met),
        `region_precision` (the share of reported units that are signals) and `region_pieces`
        (reported regions for each true one that is met).

    Examples:
        >>> table = run_study("hmm", {"mu": [2.5, 3]}, ["plis_hmm", "bh"], reps=5, seed=1)
        >>> table.method.tolist()
        ['plis_hmm', 'bh', 'plis_hmm', 'bh']
    """
    require("pandas", "run_study")
    from plis_core.studies.table import Study

    n_jobs = None if n_jobs is None else validation.job_count(n_jobs)
    store = Checkpoint(checkpoint)
    seed = validation.seed_or_new(store.stored_seed() if seed is None else seed)
    if methods is DEFAULT_METHODS:
        methods = store.default_methods(isinstance(scenario, ReplicateTests))
    design = read_design(scenario, grid, methods, reps, alpha, seed, Engines())
    records = store.open(design)
    pending = design.pending(records)
    finished = parallel_map(replicate, ((design, task) for task in pending), n_jobs)
    try:
        for record in with_progress(finished, len(pending), "Replications", progress):
            store.add([record])
            records.append(record)
    finally:
        if pending:
            store.note_own_state(design)
    columns, failures = tabulate(design, records)
    issue_warnings(failures)
    table = Study(columns)
    table.attrs["seed"] = seed
    return table
