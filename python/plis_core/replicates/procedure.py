"""From a study's rows to one test a unit."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from plis_core.inputs.labels import only_count
from plis_core.inputs.replicates import ReplicateTests
from plis_core.replicates.model.description import description, model_lines
from plis_core.replicates.model.doubts import doubts_about_model
from plis_core.replicates.model.fitting import fitted
from plis_core.replicates.model.linear_model import linear_model
from plis_core.replicates.model.two_stages import two_stages
from plis_core.replicates.reading.design import read_study
from plis_core.replicates.reading.screening import Screen, repeated_in_adjust
from plis_core.replicates.reading.stack import Stack
from plis_core.replicates.reading.terms import Term
from plis_core.support import checks
from plis_core.support.arrays import FloatArray
from plis_core.support.errors import announce


def replicate_tests(
    data: Any,
    predictor: Any = None,
    *,
    adjust: Any = None,
    sheet: Any = None,
    subject: Any = None,
    compare: Any = None,
    variance: str = "auto",
    mask: Any = None,
) -> ReplicateTests:
    """Test every unit of a study, and keep the residuals, which show how its noise is correlated.

    The test is that of R's `anova(lm(y ~ adjust), lm(y ~ adjust + predictor))`: a t-test for one
    degree of freedom, and an F-test for more. Print the result to see how the model was read.

    Args:
        data: One row a replicate, and one to three further axes of units; a list of MNE `Evoked`,
            or `Epochs`; or a list of images, or a 4-d one. NaN marks a missing value, which lowers
            that unit's df, and a row without any value is left out. Memory-mapped, HDF5, netCDF
            and dask arrays are read in blocks.
        predictor: What is tested: groups or numbers, one entry a row. With `sheet`, also a
            column's name or a formula such as "group:sex". Of two groups, the later is compared
            with the other. Without a predictor, the test is whether the mean is 0.
        adjust: What to adjust for: columns, or with `sheet` their names or a formula.
        sheet: The sample sheet, a data frame. If it has the labels of the data's rows, as its index
            or a column, rows are matched by them.
        subject: Marks the rows of one subject, who is then the replicate. A predictor that varies
            within subjects is fitted within each, and those effects are tested.
        compare: Two levels of the predictor. The first less the second is tested, and other rows
            are left out.
        variance: "auto" pools the groups' variances; "unequal" is Welch's test; "moderated" draws
            each unit's towards that of all, as limma's `eBayes` does.
        mask: The units to test, as a logical array or an image. `data` may hold all units, or only
            those inside.

    Returns:
        Each unit's `estimate`, `se`, `statistic`, `df`, `p` and `z`. Give it to `permutation_plis`.

    References:
        Smyth (2004), Stat. Appl. Genet. Mol. Biol. 3, article 3: moderated tests.
        Welch (1947), Biometrika 34, 28-35: unequal variances.
        Greenhouse and Geisser (1959), Psychometrika 24, 95-112: the df of repeated measures.

    Examples:
        >>> import numpy as np
        >>> data = np.random.default_rng(1).normal(size=(20, 300))
        >>> replicate_tests(data, "group", sheet={"group": ["control"] * 10 + ["treated"] * 10})
        t-tests of treated minus control: 20 replicates, units of length 300, 18 df
        Tested: group: control (10), treated (10)
    """
    variance = checks.choice(variance, "variance", ("auto", "unequal", "moderated"))
    stack = Stack(data, mask)
    study = read_study(
        {"predictor": predictor, "adjust": adjust, "subject": subject}, sheet, compare, stack
    )
    tested, adjusted, count = study.tested, study.adjusted, int(study.kept.sum())
    screen = Screen(study.kept, stack.columns)
    blocks: Iterator[FloatArray] = map(screen.see, stack.blocks(study.kept))
    stages = None if study.subject is None else two_stages(study.subject, tested, adjusted, "auto")
    subjects = None if stages is None else stages.subjects
    if stages is not None and subjects is not None:
        tested, adjusted, count = stages.tested, stages.adjusted, len(subjects.rows)
        blocks = map(subjects.effects, blocks)
    model = linear_model(tested, adjusted, count)
    components = 1 if subjects is None else len(subjects.turn)
    _check_variance(variance, tested, adjusted, components)

    nothing = np.broadcast_to(np.nan, stack.shape[1:])
    described = ReplicateTests(
        z=nothing,
        df=nothing,
        estimate=nothing,
        residuals=np.empty((0, stack.columns), np.float32),
        contrast=model.contrast,
        nuisance=model.nuisance,
        groups=model.groups,
        description=description(study, stages, model.contrast.ndim > 1 or components > 1),
        index=stack.index,
        geometry=stack.geometry,
        statistic=nothing,
        components=components,
        variance=variance,
        mask=stack.mask,
        space=stack.space,
        model=model_lines(study, stages),
        conditions=None if subjects is None else subjects.conditions,
    )
    tests = fitted(blocks, model, described)
    labels = (
        None
        if stack.rows is None or only_count(stack.rows)
        else np.array(list(map(str, stack.rows)))[study.kept].tolist()
    )
    doubts = study.doubts + screen.doubts(labels, stack.names) + doubts_about_model(study, stages)
    doubts += repeated_in_adjust(tests, adjusted) if subjects is None else []
    announce(doubts)
    return replace(tests, warnings=doubts)


def _check_variance(
    variance: str, tested: list[Term], adjusted: list[Term], components: int
) -> None:
    if variance != "auto" and components > 1:
        raise ValueError(
            f'`variance` "{variance}" conflicts with a test of several effects within subjects, '
            "which has its own correction. Drop it, or choose two levels with `compare`."
        )
    if variance == "unequal":
        columns = [column for term in tested for column in term]
        counts = np.unique(columns[0].values, return_counts=True)[1] if len(columns) == 1 else [0]
        if adjusted or min(counts) < 2 or (columns[0].levels is None and len(counts) > 2):
            raise ValueError(
                '`variance` "unequal" is Welch\'s test. It needs groups of two or more as '
                '`predictor`, and nothing in `adjust`. Otherwise use "auto".'
            )
