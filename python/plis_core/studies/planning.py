"""How many subjects a study needs, by simulation from a pilot's noise and a stated effect."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from plis_core.fdr.bh import bh_qvalues
from plis_core.inputs.containers import as_floats, as_vector
from plis_core.inputs.masks import aligned_values
from plis_core.inputs.options import SIGNS, Options
from plis_core.inputs.problem import prepare
from plis_core.inputs.readers.choice import read_map
from plis_core.inputs.replicates import ReplicateTests
from plis_core.inputs.space import record_of_units
from plis_core.procedures.permutation.procedure import permutation_plis
from plis_core.replicates.model.fitting import fitted
from plis_core.replicates.model.linear_model import LinearModel
from plis_core.replicates.model.regression import orthonormal
from plis_core.replicates.permuting.permutations import MAX_PERMUTATIONS
from plis_core.studies.future_noise import FutureNoise, future_noise
from plis_core.studies.rates import mean_and_error
from plis_core.support import validation
from plis_core.support.arrays import FloatArray, IntArray, in_blocks
from plis_core.support.errors import issue_warnings, without_warnings
from plis_core.support.extras import DataFrame, require
from plis_core.support.normal import p_values
from plis_core.support.streams import MAX_SEED, Purpose, Stream
from plis_core.support.workers import parallel_map, with_progress

METHODS = ("permutation_plis", "bh")
_MAX_SIZE = 100_000


def plan_study(
    pilot: ReplicateTests,
    sizes: ArrayLike,
    *,
    effect: Any = None,
    reps: int = 100,
    alpha: float = 0.05,
    alternative: str = "two-sided",
    segments: ArrayLike | None = None,
    graph: Any = None,
    positions: ArrayLike | None = None,
    permutations: int = 200,
    seed: int | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> DataFrame:
    """Predict the power of `permutation_plis` and of BH for studies of several sizes.

    Each simulated study repeats the pilot's design, with its groups in the same proportions. Its
    noise is normal, with the pilot's variances, smoothness and missing values. The effect is yours
    to state, because a pilot's own estimate overstates it. The manual's page "How many subjects?"
    gives the model and how well it predicts.

    Args:
        pilot: The t-tests of a pilot study, from `replicate_tests`.
        sizes: The numbers of subjects to try, in all groups together.
        effect: The true value of what the tests estimate, in the data's units: a mean, a difference
            or a slope. Give one number per unit, in the shape of a replicate and with 0 where there
            is no effect. A single number is an effect at every unit.
        reps: The number of simulated studies of each size.
        alpha: The FDR level of both methods.
        alternative: This and the next three are those of `permutation_plis`.
        permutations: The number for each simulated study.
        seed: By default a new one. The table's `attrs` record it.
        n_jobs: Workers, as in `run_study`. The table does not depend on them.
        progress: Whether to show progress; by default, when the run is long and interactive.

    Returns:
        A table with one row per `size` and `method`. `power` is the mean proportion of the effect's
        units that are discovered, and `any` is the probability of discovering at least one of them.
        `power_se` and `any_se` are their Monte Carlo standard errors, which do not include the
        uncertainty of the pilot. `plot_plan` draws the table.

    Examples:
        >>> import numpy as np
        >>> from plis_core import replicate_tests
        >>> pilot = replicate_tests(np.random.default_rng(1).normal(size=(12, 100)))
        >>> effect = np.where(np.arange(100) < 20, 0.6, 0)
        >>> plan = plan_study(pilot, [10, 60], effect=effect, reps=5, seed=1)
        >>> (plan.power > 0.8).tolist()
        [False, False, True, True]
    """
    require("pandas", "plan_study")
    from plis_core.studies.table import Study

    n_jobs = None if n_jobs is None else validation.job_count(n_jobs)
    options = {
        "alternative": alternative,
        "segments": segments,
        "graph": graph,
        "positions": positions,
    }
    plan = read_plan(pilot, sizes, effect, reps, alpha, permutations, seed, options)
    issue_warnings(plan.warnings)
    finished = parallel_map(simulated_shares, ((plan, task) for task in plan.tasks), n_jobs)
    shares = list(with_progress(finished, len(plan.tasks), "Simulated studies", progress))
    table = Study(tabulate_plan(plan.sizes, np.array(shares)))
    table.attrs.update(seed=plan.seed, alpha=plan.alpha)
    return table


@dataclass(frozen=True, eq=False)
class Plan:
    """The checked arguments. Task number t is replication t // len(sizes) of size t % len(sizes).

    Attributes:
        effect: Shape (n_units,), for all units in the user's order. It is 0 where there is no test.
        noise: The model of the noise, whose columns are the `noise_units`.
        options: The arguments of `permutation_plis` that describe the units.
    """

    pilot: ReplicateTests
    sizes: list[int]
    effect: FloatArray
    noise: FutureNoise
    noise_units: IntArray
    reps: int
    alpha: float
    permutations: int
    seed: int
    options: dict[str, Any]
    warnings: list[str]

    @property
    def tasks(self) -> range:
        return range(self.reps * len(self.sizes))


def read_plan(
    pilot: Any,
    sizes: Any,
    effect: Any,
    reps: int,
    alpha: float,
    permutations: int,
    seed: int | None,
    options: dict[str, Any],
) -> Plan:
    _check_pilot(pilot)
    problem = prepare(pilot, Options(**options), name="pilot")
    stated, warnings = _read_effect(effect, pilot)
    units = np.flatnonzero(problem.observed)
    return Plan(
        pilot=pilot,
        sizes=_read_sizes(sizes, pilot),
        effect=stated,
        noise=future_noise(problem.replicates or pilot, problem.structure, units),
        noise_units=units if problem.order is None else problem.order[units],
        reps=validation.integer(reps, "reps", 1, 10**6),
        alpha=validation.error_rate(alpha),
        permutations=validation.integer(permutations, "permutations", 1, MAX_PERMUTATIONS),
        seed=validation.seed_or_new(seed),
        options=options,
        warnings=warnings + _too_few_permutations(permutations, alpha),
    )


def _check_pilot(pilot: Any) -> None:
    if not isinstance(pilot, ReplicateTests):
        raise TypeError(
            "`pilot` must be the result of replicate_tests. Call that on its data first."
        )
    if not pilot.is_signed:
        raise ValueError(
            "`pilot` holds F-tests, whose effect is not one number per unit. Plan for the "
            "difference that matters most: choose two levels with `compare` in replicate_tests."
        )
    if pilot.lengths is None or pilot.contrast_length is None:
        raise ValueError(
            "`pilot` was stored by version 0.3.0 or earlier, and lacks the scale of the data. Call "
            "replicate_tests again."
        )


def _too_few_permutations(permutations: int, alpha: float) -> list[str]:
    if (permutations + 1) * alpha >= 1:
        return []
    return [
        f"With {permutations:g} permutations no p-value can reach the level {alpha:g}, so "
        f"permutation_plis has no power. Raise `permutations` to {math.ceil(10 / alpha):,}."
    ]


def _read_sizes(sizes: Any, pilot: ReplicateTests) -> list[int]:
    given = as_vector(np.atleast_1d(sizes), "sizes").tolist()
    chosen = sorted({validation.integer(size, "sizes", 1, _MAX_SIZE) for size in given})
    for size in chosen:
        _design_of_size(pilot, _models_of(pilot, size, 0.5))
    return chosen


def _read_effect(effect: Any, pilot: ReplicateTests) -> tuple[FloatArray, list[str]]:
    """The effect at every unit in the user's order, and any warning about it."""
    if effect is None:
        raise ValueError(
            "`effect` is missing. State the smallest effect that the study should find, in the "
            "data's units: one number per unit, with 0 where there is none. Do not use the pilot's "
            "own estimate, which overstates it."
        )
    warnings: list[str] = []
    values: FloatArray
    if np.isscalar(effect):
        values = np.full(pilot.z.shape, validation.number(effect, "effect"))
    else:
        record = read_map(effect, "effect")
        record = replace(record, values=as_floats(record.values, "effect"))
        units = record_of_units(pilot.z.shape, pilot.space, pilot.geometry, pilot.index)
        values, warnings = aligned_values(record, units, "effect", "`pilot`")
    values = np.where(np.isnan(pilot.z), 0, values).ravel()
    if not np.isfinite(values).all() or not values.any():
        raise ValueError(
            "`effect` must be a finite number at every unit that the pilot tests, and other than 0 "
            "at some. Give 0 where there is no effect."
        )
    has_effect = values != 0
    if np.allclose(values[has_effect], pilot.estimate.ravel()[has_effect], rtol=1e-6, atol=0):
        warnings.append(
            "`effect` is the pilot's own estimate, which overstates the true effect, above all "
            "where it was chosen for being large. The power will be too high. State the smallest "
            "effect that the study should find instead."
        )
    return values, warnings


def _models_of(pilot: ReplicateTests, size: int, offset: float) -> IntArray:
    """For each new subject, the pilot's subject whose predictor and covariates it gets.

    They are a systematic sample in the order of the predictor, which keeps its proportions.
    `offset` lies between 0 and 1.
    """
    keys = [pilot.contrast] if pilot.strata is None else [pilot.contrast, pilot.strata]
    places = (np.arange(size) + offset) * len(pilot.contrast) / size
    return np.lexsort(keys)[places.astype(np.intp)]


def _design_of_size(pilot: ReplicateTests, models: IntArray) -> LinearModel:
    """The pilot's model for new subjects. Its contrast is in the predictor's own units."""
    nuisance = orthonormal(pilot.nuisance[models])
    contrast = pilot.contrast[models] * np.asarray(pilot.contrast_length)
    residual = contrast - nuisance @ (nuisance.T @ contrast)
    groups = None if pilot.groups is None else pilot.groups[models]
    is_lost = np.linalg.norm(residual) <= 1e-7 * np.linalg.norm(contrast)
    smaller_group = models.size if groups is None else min(groups.sum(), np.sum(~groups))
    lacks_variances = pilot.variance == "unequal" and smaller_group < 2
    if models.size < nuisance.shape[1] + 3 or is_lost or lacks_variances:
        raise ValueError(
            f"`sizes` has {models.size}, which is too few subjects to fit the pilot's model. Drop "
            "it. A size counts the subjects of all groups together."
        )
    return LinearModel(residual, nuisance, groups)


def simulated_tests(plan: Plan, size: int, stream: Stream) -> ReplicateTests:
    """The tests of one simulated study with this many subjects."""
    pilot = plan.pilot
    # A study that is smaller than the pilot keeps the subjects for which the model was checked.
    offset = float(stream.uniform(1)[0]) if size >= len(pilot.contrast) else 0.5
    models = _models_of(pilot, size, offset)
    design = _design_of_size(pilot, models)

    inside = np.arange(pilot.z.size) if pilot.mask is None else np.flatnonzero(pilot.mask)
    columns = inside.searchsorted(plan.noise_units)
    data = np.full((size, inside.size), np.nan)
    data[:, columns] = plan.noise.draw(models, stream) * np.asarray(pilot.lengths)[columns]
    data += np.outer(design.contrast, plan.effect[inside])
    data[np.isnan(pilot.residuals)[models]] = np.nan

    strata = None if pilot.strata is None else pilot.strata[models]
    cells = None if pilot.cells is None else np.unique(pilot.cells[models], return_inverse=True)[1]
    like = replace(pilot, strata=strata, cells=cells, means=None, origin=None, warnings=[])
    return fitted(in_blocks(data), design, like)


def simulated_shares(plan: Plan, task: int) -> list[float]:
    """Simulate one study, and give the proportion of the effect's units that each method finds."""
    rep, place = divmod(task, len(plan.sizes))
    stream = Stream(plan.seed, Purpose.PLANNING, rep, plan.sizes[place])
    tests = simulated_tests(plan, plan.sizes[place], stream)
    with without_warnings():
        result = permutation_plis(
            tests, plan.alpha, permutations=plan.permutations, seed=stream.integer(MAX_SEED + 1),
            progress=False, **plan.options,
        )  # fmt: skip
    of_bh = bh_qvalues(p_values(tests.z.ravel(), SIGNS[plan.options["alternative"]])) <= plan.alpha
    return [float(found[plan.effect != 0].mean()) for found in (result.rejected.ravel(), of_bh)]


def tabulate_plan(sizes: list[int], shares: FloatArray) -> dict[str, list[Any]]:
    """The columns of the table, from `shares` with shape (n_tasks, n_methods)."""
    rows = []
    for place, size in enumerate(sizes):
        for method, own in zip(METHODS, shares[place :: len(sizes)].T, strict=True):
            power, power_se = mean_and_error(own.tolist())
            finds_any, any_se = mean_and_error((own > 0).astype(float).tolist())
            rows.append((size, method, power, finds_any, power_se, any_se))
    names = ("size", "method", "power", "any", "power_se", "any_se")
    return {name: list(column) for name, column in zip(names, zip(*rows, strict=True), strict=True)}
