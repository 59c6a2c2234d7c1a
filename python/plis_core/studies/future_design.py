"""Extend a pilot's design to a planned study with another number of subjects.

Each new subject is a copy of one of the pilot's subjects, its *source*, in all but the noise: it
has the same predictor, covariates and stratum.
"""

import numpy as np

from plis_core.inputs.replicates import ReplicateTests
from plis_core.replicates.model.linear_model import LinearModel
from plis_core.replicates.model.regression import orthonormal
from plis_core.support.arrays import IntArray

# With this offset, a systematic sample takes the middle of each of its intervals.
CENTRAL_OFFSET = 0.5
# A planned study must leave this many degrees of freedom for the error.
_MIN_ERROR_DF = 2
# Welch's test needs this many subjects in each group, to estimate that group's variance.
_MIN_WELCH_GROUP_SIZE = 2
# If adjusting leaves less than this proportion of the predictor's length, the rest is rounding
# error, and the predictor is confounded with the covariates.
_CONFOUNDING_TOLERANCE = 1e-7


def source_subjects(pilot: ReplicateTests, size: int, offset: float) -> IntArray:
    """Choose the source of each new subject by systematic sampling.

    The pilot's n subjects are sorted by stratum and then by predictor, and new subject i copies the
    one at place floor((i + offset) n / size). That keeps the proportions of the groups.

    Args:
        pilot: The pilot's t-tests.
        size: The number of new subjects.
        offset: Where the sample starts, between 0 and 1.

    Returns:
        Shape (size,). Numbers of the pilot's subjects.
    """
    # The last key is the main one.
    sort_keys = [pilot.contrast] if pilot.strata is None else [pilot.contrast, pilot.strata]
    sorted_subjects = np.lexsort(sort_keys)
    places = (np.arange(size) + offset) * len(pilot.contrast) / size
    return sorted_subjects[places.astype(np.intp)]


def future_design(pilot: ReplicateTests, sources: IntArray) -> LinearModel:
    """Build the pilot's linear model for new subjects with these sources.

    Its contrast is the predictor, adjusted for the new subjects' covariates. It is in the
    predictor's original units, so that its coefficient is the effect in the data's units.

    Raises:
        ValueError: If the model cannot be fitted to these subjects.
    """
    size = sources.size
    nuisance = orthonormal(pilot.nuisance[sources])
    predictor = pilot.contrast[sources] * np.asarray(pilot.contrast_length)
    contrast = predictor - nuisance @ (nuisance.T @ predictor)
    groups = None if pilot.groups is None else pilot.groups[sources]

    error_df = size - nuisance.shape[1] - 1
    is_confounded = np.linalg.norm(contrast) <= _CONFOUNDING_TOLERANCE * np.linalg.norm(predictor)
    smaller_group_size = size if groups is None else min(groups.sum(), np.sum(~groups))
    lacks_variances = pilot.variance == "unequal" and smaller_group_size < _MIN_WELCH_GROUP_SIZE
    if error_df < _MIN_ERROR_DF or is_confounded or lacks_variances:
        raise ValueError(
            f"`sizes` has {size}, which is too few subjects to fit the pilot's model. Drop "
            "it. A size counts the subjects of all groups together."
        )
    return LinearModel(contrast, nuisance, groups)
