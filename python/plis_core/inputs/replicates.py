"""Replicate tests, as the procedures take them."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from plis_core.inputs.containers import size_text
from plis_core.support.arrays import BoolArray, Float32Array, FloatArray, IntArray
from plis_core.support.extras import DataFrame, as_frame
from plis_core.support.normal import p_values
from plis_core.support.text import counted, wrapped


@dataclass(frozen=True, eq=False, repr=False)
class ReplicateTests:
    """The result of `replicate_tests`. Arrays of units are shaped like one replicate.

    Attributes:
        z: The z-value with the statistic's tail; for an F-test, its upper tail. NaN marks a unit
            that is constant, is fitted perfectly, has too few values or lies outside the mask.
        df: The degrees of freedom of each unit's error.
        estimate: The mean, the difference or the slope, in the data's units. An F-test has none.
        statistic: t or F.
        se: The standard error of the estimate.
        p: The p-value; for t, two-sided.
        epsilon: For repeated measures, the factor on both df that frees p from sphericity.
        residuals: Those under the null, one row a replicate and one column a unit inside the mask.
            Each column has length 1, and NaN where the data are missing.
        components: How many rows of `residuals` each replicate has: one for each of its effects.
        contrast: The predictor less its part in `nuisance`, with length 1; or a basis of those.
        nuisance: An orthonormal basis of the intercept and `adjust`.
        groups: A split of the replicates in two, whose variances are compared; None for one sample.
        untested: The columns (`units`) that have no test only because of how the predictor falls,
            as where one group is missing, and their `residuals`. Permutations need them.
        variance: As it was given.
        prior_df: That of moderated tests, otherwise 0.
        shrinkage: For moderated tests, the prior's sum of squares over each column's own.
        lengths: The length of each column of `residuals` before it was scaled to 1. It is None in
            tests that were stored in format 3 or earlier.
        conditions: For an F-test of conditions within subjects, the orthonormal contrasts that
            give a subject's effects, with shape (conditions, components). Otherwise None.
        strata: The number of each replicate's stratum, or None. Permutations stay within them.
        cells: If only factors are tested, the number of each replicate's cell. Otherwise None.
        contrast_length: For t-tests, the length of `contrast` before it was scaled to 1.
        means: The groups' `labels` and `counts`, and their `mean`, `se` and `df` with one row per
            group and one column per unit. None for a volume, a network or too many groups.
        effect_name: What is estimated or tested, in a few words.
        quantity: The `name`, `unit` and `scale` of the values in a plot, if the container said.
        origin: Plain data from which an MNE or nilearn object can be built again, or None.
        description: What was tested, in words.
        model: Lines on each term, the subjects, and what was left out.
        warnings: The text of each warning that the call gave.
        index: The column labels of a data frame, otherwise None.
        geometry: The coordinates of an xarray or the affine of brain images, otherwise None.
        space: The labels of the axes and the neighbours that the container brought, or None.
        mask: True for the units inside the mask, or None.
    """

    z: FloatArray
    df: FloatArray
    estimate: FloatArray
    residuals: Float32Array
    contrast: FloatArray
    nuisance: FloatArray
    groups: BoolArray | None
    description: str
    index: Any = None
    geometry: dict[str, Any] | None = None
    components: int = 1
    variance: str = "auto"
    # Checkpoints identify tests by the fields that compare, so the later ones do not.
    statistic: FloatArray = field(default_factory=partial(np.empty, 0), compare=False)
    se: FloatArray = field(default_factory=partial(np.empty, 0), compare=False)
    p: FloatArray = field(default_factory=partial(np.empty, 0), compare=False)
    epsilon: FloatArray | None = field(default=None, compare=False)
    untested: dict[str, Any] | None = field(default=None, compare=False)
    prior_df: float = field(default=0.0, compare=False)
    shrinkage: FloatArray | None = field(default=None, compare=False)
    model: list[str] = field(default_factory=list, compare=False)
    warnings: list[str] = field(default_factory=list, compare=False)
    space: dict[str, Any] | None = field(default=None, compare=False)
    mask: BoolArray | None = field(default=None, compare=False)
    lengths: FloatArray | None = field(default=None, compare=False)
    conditions: FloatArray | None = field(default=None, compare=False)
    strata: IntArray | None = field(default=None, compare=False)
    cells: IntArray | None = field(default=None, compare=False)
    contrast_length: float | None = field(default=None, compare=False)
    means: dict[str, Any] | None = field(default=None, compare=False)
    effect_name: str | None = field(default=None, compare=False)
    quantity: dict[str, Any] | None = field(default=None, compare=False)
    origin: dict[str, Any] | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        """Tests that were stored in format 2 have only z, df and the estimate."""
        if self.statistic.size == 0:
            p = p_values(self.z, (1, -1))
            t = -np.sign(self.z) * stdtrit(self.df, p / 2)
            vars(self).update(p=p, statistic=t, se=self.estimate / np.where(t == 0, np.nan, t))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(vars(ReplicateTests(**state)))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.z, dtype=dtype)

    def __repr__(self) -> str:
        inside = self.residuals.shape[1]
        missing = inside - int(np.count_nonzero(~np.isnan(self.z)))
        df = f"{self.full_df} df" if self.is_signed else f"{self.tested_df} and {self.full_df} df"
        if self.variance == "moderated":
            df += (
                f" and {self.prior_df:.3g} from the prior"
                if self.prior_df < 1e9
                else " and one variance"
            )
        is_network = (self.space or {}).get("kind") == "connectivity"
        chosen = "connections" if is_network else "in the mask"
        with_gaps = int(np.sum(self.df < self.full_df)) if self.variance == "auto" else 0
        gaps = f"Missing values: at {counted(with_gaps, 'unit')}, whose tests have fewer df"
        return wrapped(
            f"{name_of_tests(self).replace('moderated', 'Moderated')} of {self.description}: "
            f"{len(self.contrast):,} replicates, units of {size_text(self.z.shape)}"
            + ("" if self.mask is None else f" ({inside:,} {chosen})")
            + (", at most " if self.variance == "unequal" else ", ")
            + df
            + (", corrected for sphericity" if self.components > 1 else "")
            + (f"; {missing:,} units are constant or have too few values" if missing else ""),
            *self.model,
            *([gaps] if with_gaps else []),
            *(f"Warning: {warning}" for warning in self.warnings),
        )

    @property
    def tested_df(self) -> int:
        """The degrees of freedom of what is tested: 1 for a t-test."""
        return self.components * (self.contrast.size // len(self.contrast))

    @property
    def is_signed(self) -> bool:
        """Whether these are t-tests. The z-value of an F-test has no direction."""
        return self.tested_df == 1

    @property
    def full_df(self) -> int:
        """The degrees of freedom of the error, at a unit with no missing value."""
        return (len(self.contrast) - len(self.nuisance.T)) * self.components - self.tested_df

    def to_frame(self) -> DataFrame:
        """A pandas table with one row a unit, under the data's column labels."""
        names = ("z", "df", "estimate", "se", "statistic", "p")
        return as_frame(
            {name: getattr(self, name).ravel() for name in names}, "to_frame", index=self.index
        )


def name_of_tests(tests: ReplicateTests) -> str:
    """The kind of the tests, such as "Welch's t-tests"."""
    kind = {"unequal": "Welch's ", "moderated": "moderated "}.get(tests.variance, "")
    return f"{kind}{'t' if tests.is_signed else 'F'}-tests"
