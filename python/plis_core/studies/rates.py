"""Score one method's decisions on one data set, by unit and by region."""

import math
import statistics

import numpy as np

from plis_core.inputs.positions import to_users, to_working
from plis_core.neighbours.components import connected_sets
from plis_core.studies.catalogue import Data
from plis_core.studies.methods import Outcome
from plis_core.support.arrays import BoolArray, IntArray

BY_UNIT = ("discoveries", "fdp", "power")
BY_REGION = ("regions", "region_fdp", "region_power", "region_precision", "region_pieces")


def rates(outcome: Outcome, data: Data, truth: BoolArray | None) -> dict[str, float]:
    """NaN for what is not known. A method without regions of its own is scored by its runs."""
    found = dict.fromkeys((*BY_UNIT, *BY_REGION), math.nan)
    if outcome.rejected is None:
        return found
    rejected = outcome.rejected.ravel()
    reported = _runs(rejected, data) if outcome.region_labels is None else outcome.region_labels
    units, regions = int(rejected.sum()), np.unique(reported[reported > 0]).size
    found |= {"discoveries": units, "regions": regions}
    if truth is None:
        return found
    is_true = (reported > 0) & truth.ravel()
    true, real = int(np.sum(rejected & truth.ravel())), _runs(truth.ravel(), data)
    ours, theirs = reported[is_true], real[is_true]
    right, met, pairs = (np.unique(v).size for v in (ours, theirs, ours * (real.size + 1) + theirs))
    return found | {
        "fdp": (units - true) / max(units, 1),
        "power": _share(true, int(truth.sum())),
        "region_fdp": (regions - right) / max(regions, 1),
        "region_power": _share(met, int(real.max())),
        "region_precision": _share(int(is_true.sum()), int(np.count_nonzero(reported))),
        "region_pieces": _share(pairs, met),
    }


def _runs(chosen: BoolArray, data: Data) -> IntArray:
    structure, order = data.arranged.structure, data.arranged.order
    chosen, missing = (to_working(values, order) for values in (chosen, np.isnan(data.x.ravel())))
    return to_users(
        connected_sets(chosen.astype(np.int8), missing, structure, structure.starts), order
    )


def mean_and_error(values: list[float]) -> tuple[float, float]:
    """The mean over the replications and its Monte Carlo standard error, or NaN without enough."""
    error = statistics.stdev(values) / math.sqrt(len(values)) if len(values) > 1 else math.nan
    return statistics.fmean(values) if values else math.nan, error


def _share(part: int, whole: int) -> float:
    return part / whole if whole else math.nan
