"""Several methods on one data set."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from plis_core.diagnostics.assumption_checks import AssumptionChecks
from plis_core.diagnostics.check import report
from plis_core.inputs.columns import read_columns
from plis_core.inputs.containers import (
    as_floats,
    check_same_order,
    flat_if_vector,
    index_of,
)
from plis_core.inputs.problem import Problem, prepare
from plis_core.inputs.replicates import ReplicateTests
from plis_core.results.places import affine_in_mm
from plis_core.studies.catalogue import DATA_OPTIONS, Data, options_among
from plis_core.studies.methods import DEFAULT_METHODS, default_methods, read_methods, run_method
from plis_core.studies.peers import Engines
from plis_core.studies.rates import BY_UNIT, rates
from plis_core.studies.scenarios import read_truth
from plis_core.support import validation
from plis_core.support.arrays import BoolArray, FloatArray
from plis_core.support.errors import issue_warnings
from plis_core.support.extras import require

if TYPE_CHECKING:
    from plis_core.studies.table import Comparison


def compare(
    x: ArrayLike,
    alpha: float = 0.05,
    methods: Any = DEFAULT_METHODS,
    *,
    truth: ArrayLike | None = None,
    seed: int | None = None,
    covariate: ArrayLike | None = None,
    **options: Any,
) -> "Comparison":
    """Run several methods on the same data.

    Each method gets the data in the form that it needs. If it cannot use them, its row says why.
    A method without regions of its own is scored by its runs of discoveries. The names, in which
    case and punctuation do not matter, are:

    - "plis", which is also called "plis_hmm": the published procedure with its defaults.
    - "BH" (or "fdr"); "BY", the procedure of Benjamini and Yekutieli, which holds for any
      dependence; and "Storey", which is BH with an estimate of the proportion of nulls, at
      lambda = 0.5.
    - "adaptMT" (or "adapt"): `adaptMT::adapt_glm`, with natural splines of `covariate` (`df` is 6
      to 10 by default), or a linear term if it has too few values. It needs that R package and the
      `adapt` extra.
    - "permutation_plis", "conditional_plis", "adaptive_plis", "plis_regions" and
      "derandomized_plis" (or "derandomized").
    - "plis_two_group", "plis_lattice" and "plis_graph": `plis` with that model.
    - "plis_mlr", "plis_cbh" and "plis_sym": `plis` with that score or rule; "plis_draws" with
      four draws; "plis_noise_ar" with `noise_ar="auto"`.
    - "adadetect", with a kernel density ratio; and "lis", Sun and Cai's procedure with a two-state
      chain, which has no guarantee.

    BH, BY, Storey's procedure and adaptMT get p-values for the `alternative`; with `null_samples`,
    p-values by rank. Each row is labelled with the name as you typed it.

    Args:
        x: One value a hypothesis, or the result of `replicate_tests`.
        alpha: The level of every method.
        methods: Names from `METHODS`, or a dict from labels to methods. A method is a name; a
            dict of `plis` options, whose key "method" may name another base than "plis_hmm"; or
            a function (x, alpha) that returns decisions. A function is also given `seed`,
            `covariate`, `replicates` and the data's options, if it has arguments of those names.
            For replicates, "permutation_plis" joins the default ones.
        truth: True for each signal, if known. Signals whose x is missing do not count.
        seed: Shared by the methods that draw random numbers.
        covariate: The covariates of "adaptive_plis", and what "adapt" orders the tests by; for
            that, by default their position.
        **options: What describes the data: `kind`, `alternative`, `null`, `null_samples`,
            `segments`, `graph`, `positions`, `max_gap` and `correlation`, as in the procedures.

    Returns:
        A row a method: `method`, `discoveries`, `fdp`, `power`, `seconds`, `error` if it failed,
        and the same by region. The table's `rejected` maps each method to its decisions.

    Examples:
        >>> from plis_core.studies import simulate
        >>> data = simulate("hmm", seed=1)
        >>> table = compare(data.x, 0.05, ["plis", "BH"], truth=data.truth, seed=1)
        >>> bool(table.power[0] > table.power[1])
        True
    """
    require("pandas", "compare")
    from plis_core.studies.table import as_comparison

    if methods is DEFAULT_METHODS:
        methods = default_methods(isinstance(x, ReplicateTests))
    compared = run_comparison(x, alpha, methods, truth, seed, covariate, options, Engines())
    issue_warnings(compared.warnings)
    return as_comparison(vars(compared))


@dataclass(frozen=True, eq=False)
class Compared:
    """A comparison as plain data, from which each language builds its table."""

    columns: dict[str, list[Any]]
    x: FloatArray
    truth: BoolArray | None
    rejected: dict[str, BoolArray]
    seed: int
    kind: str
    layout: dict[str, Any]
    warnings: list[str]


def run_comparison(
    x: Any,
    alpha: float,
    methods: Any,
    truth: Any,
    seed: int | None,
    covariate: Any,
    options: dict[str, Any],
    engines: Engines,
) -> Compared:
    alpha, seed = validation.error_rate(alpha), validation.seed_or_new(seed)
    chosen = read_methods(methods, engines)
    for name in options.keys() - set(DATA_OPTIONS):
        raise ValueError(
            f"`{name}` is not among the options that describe the data "
            f"({', '.join(DATA_OPTIONS)}). Give it to one method, in `methods`."
        )
    for name, value in (("truth", truth), ("covariate", covariate)):
        check_same_order(value, name, index_of(x))
    problem = prepare(x, options_among(options), takes_f=True)
    doubts = []  # If the noise is known to be correlated, each method says what that does.
    if problem.replicates is None and "correlation" not in options:
        doubts = report(AssumptionChecks.of(problem).for_independent_noise(reads_order=False))[1]
    values = flat_if_vector(as_floats(x, "x"))
    if problem.structure.graph_edges is not None and problem.index is not None:
        options = options | {"graph": problem.structure.graph_edges.T}  # Matched by label.
    if covariate is not None:
        read_columns(covariate, "covariate", values.shape, "unit")
    # The problem's own tests are in the working order, and each method would reorder them again.
    data = Data(values, options, covariate, x if isinstance(x, ReplicateTests) else None)
    known = None if truth is None else read_truth(truth, values.shape) & ~np.isnan(values)
    outcomes = {method.label: run_method(method, data, alpha, seed, engines) for method in chosen}
    rows = []
    for label, outcome in outcomes.items():
        scores = rates(outcome, data, known)
        first = {"method": label, **{name: scores.pop(name) for name in BY_UNIT}}
        rows.append(first | {"seconds": outcome.seconds, "error": outcome.error} | scores)
        doubts += outcome.warnings
        doubts += [f'The method "{label}" failed: {outcome.error}'] if outcome.error else []
    return Compared(
        {name: [row[name] for row in rows] for name in rows[0]},
        values,
        known,
        {label: o.rejected for label, o in outcomes.items() if o.rejected is not None},
        seed,
        problem.options.kind,
        _layout_of(problem),
        list(dict.fromkeys(doubts)),
    )


def _layout_of(problem: Problem) -> dict[str, Any]:
    """The fields of a `Picture` that say what the values are and where the units lie."""
    return {
        "options": {"kind": problem.options.kind, "null": problem.null.name},
        "effect_name": None if problem.replicates is None else problem.replicates.effect_name,
        "space": problem.space,
        "positions": problem.positions,
        "graph_axis": problem.structure.graph_axis,
        "affine": affine_in_mm(problem.geometry, problem.structure.shape),
        "order": problem.order,
        "starts": problem.structure.starts,
        "segment_labels": problem.segment_labels,
    }
