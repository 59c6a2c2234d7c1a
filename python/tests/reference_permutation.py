"""A plain, slow implementation of `permutation_plis` that follows docs/permutation.md.

It leaves out the shortcuts for large studies and the checks.
"""

from types import SimpleNamespace

import numpy as np
from scipy import linalg, optimize, sparse, special, stats
from scipy.sparse.csgraph import connected_components

GRID = 1.5 + np.arange(1024) / 128
GRID_TAIL = special.ndtr(-GRID)
TOLERANCE = 1e-9
LARGEST_PRIOR_DF = 1e6
MAX_REFITTED_VALUES = 4000


def analyse(
    data,
    predictor,
    covariates,
    arrangements,
    wild_signs,
    *,
    within_subjects=False,
    condition_orders=None,
    signs=(1, -1),
    alpha=0.05,
    edges=None,
    variance="auto",
    thresholds=(1.5, 2.3, 3.1),
):
    """Run the eight steps on the given resamples, and return what each of them computes.

    The first axis of the data runs over the subjects. With `within_subjects`, the second runs over
    the conditions, and a predictor stands for its interaction with them.
    """
    data = np.asarray(data, dtype=float)
    shape = data.shape[2:] if within_subjects else data.shape[1:]
    means = data.reshape(len(data), -1, np.prod(shape))
    effects = condition_contrasts(means.shape[1]).T @ means if within_subjects else means
    thresholds = sorted(thresholds)
    study = describe_study(effects, predictor, covariates, signs, variance)
    space = describe_space(shape, edges)

    z, schemes = the_statistic_and_its_resamples(study, arrangements, wild_signs, condition_orders)
    rescaled = with_rescaled_noise(study)
    neighbourhoods, variances = the_covariates(rescaled, space)
    fit = the_weights(rescaled, space, z, neighbourhoods, variances)
    nulls = [the_null_distributions(study, space, scheme, thresholds) for scheme in schemes]
    p_any = max(the_global_null(study, null) for null in nulls)
    calibrated, qvalues = the_units(study, z, schemes, fit, p_any)
    envelope, signals_at_least = the_bounds(study, space, z, nulls, p_any, alpha)
    regions = the_regions(space, nulls, thresholds, p_any, alpha)

    return SimpleNamespace(
        z=z,
        resampled_z=[scheme.z for scheme in schemes],
        neighbourhoods=neighbourhoods,
        variances=variances,
        local_design_effect=fit.local_design_effect,
        global_design_effect=fit.global_design_effect,
        parameters=fit.parameters,
        weights=fit.weights,
        p_any=p_any,
        calibrated=calibrated,
        qvalues=qvalues,
        envelope=envelope,
        signals_at_least=signals_at_least,
        regions=regions,
    )


# Small tools


def residuals_on(regressors, values):
    """Return the least-squares residuals of the values on the regressors."""
    if regressors.shape[1] == 0:
        return values.copy()
    return values - regressors @ np.linalg.lstsq(regressors, values, rcond=TOLERANCE)[0]


def orthonormal_basis(matrix):
    """Apply Gram and Schmidt's method, which keeps directions and drops dependent columns."""
    basis = np.zeros((len(matrix), 0))
    for column in matrix.T:
        rest = residuals_on(basis, column)
        if np.linalg.norm(rest) > TOLERANCE * max(1, np.linalg.norm(column)):
            basis = np.column_stack([basis, rest / np.linalg.norm(rest)])
    return basis


def label_equal_rows(matrix):
    """Number the sets of rows that are equal up to rounding error."""
    first_equal = [np.argmax(np.abs(matrix - row).max(axis=1) < TOLERANCE) for row in matrix]
    return np.unique(first_equal, return_inverse=True)[1]


def at_least(values, limit):
    """Tell which values reach the limit, counting a rounding error as a tie."""
    return values >= limit - TOLERANCE * np.abs(limit)


def z_value(correlation, df, q):
    """Turn a correlation into a z-value."""
    chi_square = -(df + q / 2 - 1) * np.log1p(-np.minimum(correlation**2, 1 - 1e-15))
    if q == 1:
        return np.sign(correlation) * np.sqrt(chi_square)
    upper_tail = special.chdtrc(q, chi_square)
    lower_tail = special.chdtr(q, chi_square)
    return np.where(upper_tail < 0.5, -special.ndtri(upper_tail), special.ndtri(lower_tail))


def correlation_of(z, df, q):
    """Return the correlation that has the given z-value."""
    chi_square = z**2 if q == 1 else special.chdtri(q, special.ndtr(-z))
    size = np.sqrt(-np.expm1(-chi_square / (df + q / 2 - 1)))
    return np.sign(z) * size if q == 1 else size


def signed_or_length(projections):
    """Return the only row for a t-test, and the length of each column for an F-test."""
    return projections[0] if len(projections) == 1 else np.linalg.norm(projections, axis=0)


def step_up(values):
    """Return the q-values of the Benjamini-Hochberg rule for expected numbers of false results."""
    order = np.argsort(values, kind="stable")
    ratios = values[order] / np.arange(1, len(values) + 1)
    qvalues = np.empty(len(values))
    for place, index in enumerate(order):
        qvalues[index] = min(1, ratios[place:].min())
    return qvalues


# The study and its space


def condition_contrasts(n_conditions):
    """Return the orthonormal contrasts, from the indicators of all conditions but the first."""
    indicators = np.eye(n_conditions)[:, 1:]
    return orthonormal_basis(indicators - indicators.mean(axis=0))


def describe_study(effects, predictor, covariates, signs, variance):
    """Compute the quantities in the table of notation, from subjects by effects by units.

    Each subject has d consecutive rows, and n, k and q count the rows and columns of the Kronecker
    products.
    """
    n_subjects, d, m = effects.shape
    n = n_subjects * d
    data = effects.reshape(n, m)
    one_sample = predictor is None
    predictor = np.ones(n_subjects) if one_sample else np.asarray(predictor, float)
    predictor = predictor.reshape(n_subjects, -1)
    nuisance = np.ones((n_subjects, 0 if one_sample else 1))
    if covariates is not None:
        nuisance = np.column_stack([nuisance, covariates])
    subject_nuisance = orthonormal_basis(nuisance)
    subject_contrast = orthonormal_basis(residuals_on(subject_nuisance, predictor))
    nuisance, contrast = np.kron(subject_nuisance, np.eye(d)), np.kron(subject_contrast, np.eye(d))
    k, q = nuisance.shape[1], contrast.shape[1]

    present = ~np.isnan(data)
    residuals = np.zeros((n, m))
    for unit in range(m):
        rows = present[:, unit]
        residuals[rows, unit] = residuals_on(nuisance[rows], data[rows, unit])
    lengths = np.linalg.norm(residuals, axis=0)
    unit_df = present.sum(axis=0) - k - q

    prior_df, prior_variance = 0.0, 0.0
    if variance == "moderated":
        prior_df, prior_variance = variance_prior(lengths**2 / (unit_df + q), unit_df + q)

    return SimpleNamespace(
        n=n,
        m=m,
        k=k,
        q=q,
        d=d,
        df=n - k - q,
        unit_df=unit_df,
        signs=tuple(signs),
        one_sample=one_sample,
        one_sided=q == 1 and len(signs) == 1,
        welch=variance == "unequal" and not one_sample,
        moderated=variance == "moderated",
        predictor=predictor,
        nuisance=nuisance,
        contrast=contrast,
        subject_nuisance=subject_nuisance,
        subject_contrast=subject_contrast,
        present=present,
        lengths=lengths,
        residuals=residuals / lengths,
        prior_df=prior_df,
        prior_squares=prior_df * prior_variance / lengths**2,
    )


def variance_prior(variances, df):
    """Estimate the prior's degrees of freedom and variance by Smyth's method of moments."""
    logs = np.log(variances) - special.digamma(df / 2) + np.log(df / 2)
    excess = logs.var(ddof=1) - special.polygamma(1, df / 2).mean()

    def mismatch(prior_df):
        return special.polygamma(1, prior_df / 2) - excess

    prior_df = LARGEST_PRIOR_DF
    if mismatch(prior_df) < 0:
        prior_df = optimize.brentq(mismatch, 1e-6, LARGEST_PRIOR_DF)
    return prior_df, np.exp(logs.mean() + special.digamma(prior_df / 2) - np.log(prior_df / 2))


def describe_space(shape, edges):
    """Build the matrices of the scales and the matrix that tells which units are neighbours."""

    def radii(extent, n_axes):
        powers = [2**power for power in range(8)]
        return [r for r in powers if r <= max(2, extent / 6) and r**n_axes <= 128]

    def offsets(lattice):
        positions = np.array(list(np.ndindex(*lattice)))
        return np.abs(positions[:, None] - positions[None, :])

    if edges is None:
        apart = offsets(shape)
        scales = [1.0 * (apart.max(axis=2) <= radius) for radius in radii(max(shape), len(shape))]
        return SimpleNamespace(
            scales=scales,
            neighbours=apart.sum(axis=2) == 1,
            dimension=len(shape),
            is_sequence=len(shape) == 1,
        )

    joined = np.zeros((shape[0], shape[0]))
    for first, second in edges:
        if first != second:
            joined[first, second] = joined[second, first] = 1
    step = joined + np.eye(shape[0])
    step /= step.sum(axis=1, keepdims=True)

    if len(shape) == 1:
        scales = [np.linalg.matrix_power(step, steps) for steps in (1, 4, 16, 64)]
        neighbours = joined > 0
    else:
        n_channels, n_times = shape
        lag = offsets((n_times,))[:, :, 0]
        scales = [
            np.kron(np.linalg.matrix_power(step, steps), lag <= radius)
            for radius in radii(n_times, 1)[1::2]
            for steps in (0, 1, 4)
        ]
        neighbours = np.kron(joined, np.eye(n_times)) + np.kron(np.eye(n_channels), lag == 1) > 0
    dimension = round(neighbours.sum() / 2 / len(neighbours))
    return SimpleNamespace(
        scales=scales, neighbours=neighbours, dimension=dimension, is_sequence=False
    )


# Step 1


def the_statistic_and_its_resamples(study, arrangements, wild_signs, condition_orders):
    """Return the observed z-values and the schemes, whose identities get those z-values."""
    schemes = [permutations_and_sign_flips(study, np.asarray(arrangements))]
    if wild_signs is not None:
        schemes.append(wild_bootstrap(study, np.asarray(wild_signs)))
    if condition_orders is not None:
        schemes.append(permutations_of_the_conditions(study, np.asarray(condition_orders)))
    z = schemes[0].z[0].copy()
    for scheme in schemes:
        scheme.z[scheme.identities] = z
    return z, schemes


def contrast_over_present(study, contrast, rows):
    """Centre and scale each column of a contrast over the subjects that a unit has."""
    part = contrast[rows]
    if not study.one_sample:
        by_subject = part.reshape(-1, study.d, part.shape[1])
        part = (by_subject - by_subject.mean(axis=0)).reshape(part.shape)
    lengths = np.linalg.norm(part, axis=0)
    return part / np.where(lengths > TOLERANCE, lengths, np.inf)


def pooled_z(study, contrast):
    """Return the z-values of every unit's correlation with a contrast."""
    projections = contrast.T @ study.residuals
    for unit in np.flatnonzero(~study.present.all(axis=0)):
        rows = study.present[:, unit]
        part = contrast_over_present(study, contrast, rows)
        projections[:, unit] = part.T @ study.residuals[rows, unit]
    correlation = signed_or_length(projections) / np.sqrt(1 + study.prior_squares)
    return z_value(correlation, study.unit_df + study.prior_df, study.q)


def welch_z(study, values, predictor):
    """Return the z-values of Welch's test of the predictor's groups on each column of values."""
    labels = np.unique(predictor, axis=0, return_inverse=True)[1].ravel()
    q = labels.max()
    members = np.array([study.present & (labels == group)[:, None] for group in range(q + 1)])
    sizes = members.sum(axis=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        means = (members * values).sum(axis=1) / sizes
        variances = (members * (values - means[:, None]) ** 2).sum(axis=1) / (sizes - 1)
        precisions = sizes / variances
        shares = precisions / precisions.sum(axis=0)
        between = (precisions * (means - (shares * means).sum(axis=0)) ** 2).sum(axis=0) / q
        imbalance = ((1 - shares) ** 2 / (sizes - 1)).sum(axis=0) / (q * (q + 2))
        statistic = between / (1 + 2 * (q - 1) * imbalance)
        df = 1 / (3 * imbalance)
        correlation = np.sqrt(q * statistic / (q * statistic + df))
        if q == 1:
            correlation *= np.sign(means[1] - means[0])
        z = z_value(correlation, df, q)
    return np.where(np.isnan(z), 0, z)


def permutations_and_sign_flips(study, arrangements):
    """Rearrange the rows of the contrast, and test every unit against each new contrast."""
    z = np.empty((len(arrangements), study.m))
    identities = np.empty(len(arrangements), dtype=bool)
    contrasts = []
    for resample, arrangement in enumerate(arrangements):
        if study.one_sample:
            moved = study.subject_contrast * arrangement[:, None]
        else:
            moved = study.subject_contrast[arrangement]
        basis = orthonormal_basis(residuals_on(study.nuisance, np.kron(moved, np.eye(study.d))))
        contrast = np.column_stack([basis, np.zeros((study.n, study.q - basis.shape[1]))])
        contrasts.append(contrast)

        overlap = study.contrast.T @ contrast
        same_span = (overlap**2).sum() > study.q - TOLERANCE
        identities[resample] = same_span and (not study.one_sided or overlap[0, 0] > 0)

        if study.welch:
            z[resample] = welch_z(study, study.residuals, study.predictor[arrangement])
        else:
            z[resample] = pooled_z(study, contrast)

    has_quadratic = study.one_sample and study.k == 0 and not study.one_sided
    return SimpleNamespace(
        z=z, identities=identities, contrasts=contrasts, has_quadratic=has_quadratic
    )


def permutations_of_the_conditions(study, condition_orders):
    """Put each subject's conditions in an order of its own, and test the effects that result."""
    gamma = condition_contrasts(study.d + 1)
    z = np.empty((len(condition_orders), study.m))
    identities = np.empty(len(condition_orders), dtype=bool)
    contrasts = []
    for resample, orders in enumerate(condition_orders):
        permutations = [np.eye(study.d + 1)[order] for order in orders]
        rotation = linalg.block_diag(*[gamma.T @ each @ gamma for each in permutations])
        # Rotating the effects gives the same test as rotating the contrast the other way.
        contrast = rotation.T @ study.contrast
        contrasts.append(contrast)
        identities[resample] = (orders == orders[0]).all()
        z[resample] = pooled_z(study, contrast)
    return SimpleNamespace(z=z, identities=identities, contrasts=contrasts, has_quadratic=True)


def with_effects_as_columns(study):
    """Return the study with one row for each subject, and a column for each effect of each unit."""
    n_subjects = study.n // study.d
    return SimpleNamespace(
        n=n_subjects,
        m=study.d * study.m,
        q=study.q // study.d,
        d=1,
        unit_df=np.tile(study.unit_df / study.d, study.d),
        one_sample=study.one_sample,
        predictor=study.predictor,
        nuisance=study.subject_nuisance,
        contrast=study.subject_contrast,
        present=study.present.reshape(n_subjects, -1),
        residuals=study.residuals.reshape(n_subjects, -1),
    )


def variance_groups(study):
    """Return the number of each subject's variance group."""
    is_categorical = np.isin(study.predictor, (0, 1)).all() and study.q > 1
    labels = label_equal_rows(study.predictor if is_categorical else study.contrast)
    if labels.max() + 1 <= min(study.n / 3, 20):
        return labels
    if study.q > 1:
        weight = np.linalg.norm(study.contrast, axis=1)
    elif len(np.unique(study.predictor)) == 2:
        return label_equal_rows(study.predictor)
    else:
        weight = np.abs(study.predictor[:, 0] - study.predictor.mean())
    return (weight > np.median(weight) * (1 + TOLERANCE)).astype(int)


def weighted_residuals_on(regressors, values, variances):
    """Return the residuals of a least-squares fit that is weighted by one over the variances."""
    root = np.sqrt(variances)
    return root * residuals_on(regressors / root[:, None], values / root)


def residuals_to_flip(study, groups, confounded):
    """Fit the null model by weighted least squares, in two steps."""
    free = 1 - (study.nuisance**2).sum(axis=1) - (study.contrast**2).sum(axis=1)
    squares = (residuals_on(study.contrast, study.residuals) * study.present) ** 2
    squares /= squares.sum(axis=0) / (free @ study.present)
    of_subject = (squares.sum(axis=1) / study.present.sum(axis=1) + 0.01) / (free + 0.01)

    of_group, mean_of_group = np.empty((study.n, study.m)), np.empty(study.n)
    for group in np.unique(groups):
        members = groups == group
        df = free[members] @ study.present[members]
        of_group[members] = (squares[members].sum(axis=0) + 2) / (df + 2)
        mean_of_group[members] = of_subject[members].mean()

    errors = np.zeros((study.n, study.m))
    for unit in range(study.m):
        rows = study.present[:, unit]
        variances = (of_subject * of_group[:, unit])[rows]
        first = weighted_residuals_on(study.nuisance[rows], study.residuals[rows, unit], variances)
        standardised = first**2 / variances
        variances *= mean_of_group[rows] ** 4 * (1 + standardised / standardised.mean())
        errors[rows, unit] = weighted_residuals_on(confounded[rows], first, variances)
    return errors


def wild_bootstrap(study, wild_signs):
    """Flip the signs of the subjects' residuals, and test them against the observed contrast."""
    wide = with_effects_as_columns(study)
    groups = variance_groups(wide)
    columns = [np.ones((wide.n, 1))]
    for group in range(groups.max() + 1):
        within_group = wide.contrast * (groups == group)[:, None]
        columns.append(wide.nuisance @ wide.nuisance.T @ within_group)
    confounded = orthonormal_basis(np.column_stack(columns))
    errors = residuals_to_flip(wide, groups, confounded)
    refitted = wide.nuisance if wide.nuisance.size <= MAX_REFITTED_VALUES else confounded

    def mean_squares(nuisance):
        free = 1 - (nuisance**2).sum(axis=1) - (wide.contrast**2).sum(axis=1)
        return (free @ errors**2 / free.sum()).reshape(study.d, study.m).sum(axis=0)

    scales = mean_squares(wide.nuisance) / mean_squares(refitted)

    centred = np.zeros((len(wild_signs), wide.n, wide.m))
    z = np.empty((len(wild_signs), study.m))
    for unit in range(study.m):
        projections, squares = [], 0
        for column in range(unit, wide.m, study.m):
            rows = wide.present[:, column]
            flipped = (wild_signs * errors[:, column]).T[rows]
            rest = flipped - flipped.mean(axis=0)
            centred[:, rows, column] = rest.T
            projections.extend(contrast_over_present(wide, wide.contrast, rows).T @ flipped)
            of_covariates = refitted[rows, 1:].T @ flipped
            squares = squares + (rest**2).sum(axis=0) - (of_covariates**2).sum(axis=0)
        tested = signed_or_length(projections)
        squares = tested**2 + scales[unit] * (squares - tested**2) + study.prior_squares[unit]
        df = study.unit_df[unit] + study.k - study.d * refitted.shape[1] + study.prior_df
        z[:, unit] = z_value(tested / np.sqrt(squares), df, study.q)
    if study.welch:
        z = np.array([welch_z(study, values, study.predictor) for values in centred])

    identities = (wild_signs == 1).all(axis=1)
    if not study.one_sided:
        identities |= (wild_signs == -1).all(axis=1)
    explained = ((wide.contrast.T @ errors) ** 2).sum(axis=0).reshape(study.d, study.m)
    expected = ((wide.contrast**2).sum(axis=1) @ errors**2).reshape(study.d, study.m)
    scores = explained.sum(axis=0) / expected.sum(axis=0)
    return SimpleNamespace(z=z, identities=identities, has_quadratic=False, robust_scores=scores)


# Step 2


def with_rescaled_noise(study):
    """Return the study with each subject's noise scaled by its leverage."""
    design = np.column_stack([study.nuisance, study.contrast])
    leverage = (study.contrast**2).sum(axis=1)
    kept = np.maximum(1 - (design**2).sum(axis=1), 0.1)
    factors = np.sqrt((leverage / leverage.mean()) / (kept / kept.mean()))
    errors = residuals_on(design, study.residuals)
    columns = study.residuals - errors + residuals_on(design, factors[:, None] * errors)
    return SimpleNamespace(**vars(study) | {"residuals": columns / np.linalg.norm(columns, axis=0)})


def the_covariates(study, space):
    """Return the neighbourhood statistics and the variance covariates, with one row for each."""
    denoiser = denoising_matrix(study)
    neighbourhoods = []
    for scale in space.scales:
        sums = study.residuals @ scale.T
        neighbourhoods.append(conditional_statistics(study, sums))
        neighbourhoods.append(conditional_statistics(study, denoiser @ sums))
    if study.moderated:
        return np.array(neighbourhoods), np.zeros((0, study.m))

    log_variance = np.log(study.lengths**2 / (study.unit_df + study.q))
    widest = space.scales[-1]
    variances = np.array([log_variance, log_variance - widest @ log_variance / widest.sum(axis=1)])
    variances -= np.median(variances, axis=1, keepdims=True)
    return np.array(neighbourhoods), np.clip(variances, -2, 2)


def denoising_matrix(study):
    """Return the matrix that removes the noise that many units share."""
    identity = np.eye(study.n)
    tested = study.contrast @ study.contrast.T
    noise = identity - study.nuisance @ study.nuisance.T - tested
    gram = study.residuals @ study.residuals.T
    noise_gram = noise @ gram @ noise
    ridge = 0.005 * np.trace(noise_gram) / study.df
    precision = noise @ np.linalg.inv(noise_gram + ridge * identity) @ noise
    numerator = np.diag(noise_gram @ precision)
    denominator = np.diag(precision @ noise_gram @ precision)
    rescaling = numerator / np.where(np.diag(noise) > TOLERANCE, denominator, np.inf)
    return tested @ (identity - gram @ precision) + noise @ np.diag(rescaling) @ precision


def conditional_statistics(study, sums):
    """Test the predictor on each unit's sum, with the unit's own column as one more nuisance."""
    correlations = np.zeros(study.m)
    for unit in range(study.m):
        own = study.residuals[:, [unit]]
        rest = residuals_on(own, sums[:, unit])
        if np.linalg.norm(rest) > TOLERANCE * np.linalg.norm(sums[:, unit]):
            contrast = orthonormal_basis(residuals_on(own, study.contrast))
            correlations[unit] = signed_or_length(contrast.T @ rest) / np.linalg.norm(rest)
    return np.clip(z_value(correlations, study.df - 1, study.q), -4, 4)


# Step 3


def the_weights(study, space, z, neighbourhoods, variances):
    """Fit the working model, and turn its prior probabilities into weights."""
    local_design_effect, global_design_effect = design_effects(study, space)
    tails = np.array([1, -1] if study.q == 1 else [1])[:, None]
    clipped = np.clip(z, -4, 4)
    n_slopes, n_variances = len(neighbourhoods), len(variances)
    centres = np.array([-3, 3] + [0] * n_slopes + [0.5] * n_variances, dtype=float)
    precisions = np.array([0.1, 0.5] + [1] * (n_slopes + n_variances))
    bounds = [(-12, 2), (1.5, 6)] + [(0, 5)] * n_slopes + [(-3, 3)] * n_variances

    def prior_odds(parameters):
        slopes, variance_slopes = parameters[2 : 2 + n_slopes], parameters[2 + n_slopes :]
        shared = parameters[0] + variance_slopes @ variances
        return np.exp(shared + tails * (slopes @ neighbourhoods))

    def log_likelihoods(parameters):
        odds, mean = prior_odds(parameters), parameters[1]
        posterior_odds = odds * np.exp(tails * mean * clipped - mean**2 / 2)
        return np.log((1 + posterior_odds.sum(axis=0)) / (1 + odds.sum(axis=0)))

    def loss(parameters):
        likelihood = log_likelihoods(parameters).sum()
        return precisions @ (parameters - centres) ** 2 / 2 - likelihood / local_design_effect

    parameters = optimize.minimize(
        loss,
        centres,
        method="L-BFGS-B",
        jac="3-point",
        bounds=bounds,
        options={"ftol": 1e-15, "gtol": 1e-8, "maxiter": 2000, "maxfun": 10**6, "maxcor": 30},
    ).x

    nudges = 1e-5 * np.eye(len(parameters))[2:]
    differences = [
        log_likelihoods(parameters + h) - log_likelihoods(parameters - h) for h in nudges
    ]
    scores = np.array(differences) / 2e-5
    odds = np.empty((len(tails), study.m))
    for unit in range(study.m):
        others = np.delete(scores, unit, axis=1)
        information = local_design_effect * np.diag(precisions[2:]) + others @ others.T
        step = np.linalg.solve(information, scores[:, unit])
        slopes = np.median([parameters[2:] - step, parameters[2:], centres[2:]], axis=0)
        if len(tails) * special.ndtr(-(tails * z[unit]).max()) <= 0.05 / study.m:
            slopes = parameters[2:]
        odds[:, unit] = prior_odds(np.r_[parameters[:2], slopes])[:, unit]
    probabilities = odds / (1 + odds.sum(axis=0))
    powers = probabilities[[0 if sign == 1 else 1 for sign in study.signs]] ** 1.25
    return SimpleNamespace(
        parameters=parameters,
        weights=0.1 + 0.9 * powers / powers.mean(),
        local_design_effect=local_design_effect,
        global_design_effect=global_design_effect,
    )


def design_effects(study, space):
    """Return the local and the global number of correlated units that are worth one unit."""
    projections = study.contrast.T @ study.residuals
    errors = study.residuals - study.contrast @ projections
    errors /= np.linalg.norm(errors, axis=0)
    dependence = (study.df * (errors.T @ errors) ** 2 - 1) / (study.df - 1)

    order = np.argsort((projections**2).sum(axis=0), kind="stable")
    probes = [order[(2 * place + 1) * study.m // 32] for place in range(16)]
    widest = space.scales[-1]
    local = [widest[:, unit] @ dependence[unit] / widest[:, unit].max() for unit in probes]
    return max(1.0, np.mean(local)), max(1.0, dependence.sum() / study.m)


# Step 4


def the_null_distributions(study, space, scheme, thresholds):
    """Count the units beyond each point of the grid, and find the clusters of every resample."""
    counts = np.array([(sign * scheme.z[:, :, None] >= GRID).sum(axis=1) for sign in study.signs])
    clusters = []
    largest_masses = {threshold: np.zeros(len(scheme.z)) for threshold in thresholds}
    for resample, z in enumerate(scheme.z):
        for threshold, largest in largest_masses.items():
            for sign in study.signs:
                for units in connected_sets(space, sign * z > threshold):
                    heights = sign * z[units] - threshold
                    cluster = SimpleNamespace(
                        resample=resample,
                        threshold=threshold,
                        sign=sign,
                        units=units,
                        mass=heights.sum(),
                        peak=units[heights.argmax()],
                    )
                    clusters.append(cluster)
                    largest[resample] = max(largest[resample], cluster.mass)
    return SimpleNamespace(
        scheme=scheme, counts=counts, clusters=clusters, largest_masses=largest_masses
    )


def connected_sets(space, mask):
    """Split the units of the mask into connected sets."""
    units = np.flatnonzero(mask)
    if len(units) < 2:
        return [units] if len(units) else []
    graph = sparse.csr_matrix(space.neighbours[np.ix_(units, units)], dtype=float)
    n_sets, labels = connected_components(graph, directed=False)
    return [units[labels == label] for label in range(n_sets)]


# Step 5


def the_global_null(study, null):
    """Return one scheme's p-value for the hypothesis that there is no effect anywhere."""
    simes = np.log1p((null.counts.sum(axis=0) / GRID_TAIL).max(axis=1))
    correlations = correlation_of(null.scheme.z, study.unit_df + study.prior_df, study.q)
    if not study.moderated:
        correlations *= study.lengths / np.hypot(study.lengths, np.median(study.lengths))
    largest = np.max([(sign * correlations).max(axis=1) for sign in study.signs], axis=0)
    for_single_units = [simes, -np.log1p(-(np.maximum(largest, 0) ** 2))]

    for_many_units = list(null.largest_masses.values())
    if null.scheme.has_quadratic:
        for_many_units.append(quadratic_statistics(study, null.scheme.contrasts))

    standardised = [
        (values - values.mean()) / (values.std() if values.std() > 0 else 1)
        for values in for_single_units + for_many_units
    ]
    tie_breaker = np.max(standardised, axis=0)

    def rank(values):
        return np.array([at_least(values, value).sum() for value in values])

    def combine(ranks):
        smallest = np.min(ranks, axis=0)
        return np.array(
            [
                ((smallest < own) | ((smallest == own) & at_least(tie_breaker, own_value))).sum()
                for own, own_value in zip(smallest, tie_breaker, strict=True)
            ]
        )

    single = combine([rank(values) for values in for_single_units])
    many = combine([rank(values) for values in for_many_units])
    return combine([single, many])[0] / len(simes)


def quadratic_statistics(study, contrasts):
    """Return Hotelling's statistic with a ridge for each resample's contrast."""
    gram = study.residuals @ study.residuals.T
    ridge = 0.02 * np.trace(gram) / min(study.n, study.m)
    smoother = gram @ np.linalg.inv(gram + ridge * np.eye(study.n))
    explained = np.array([np.trace(c.T @ smoother @ c) / study.q for c in contrasts])
    return explained / (1 - explained)


# Step 6


def the_units(study, z, schemes, fit, p_any):
    """Return the calibrated statistics and the q-values of the weighted procedure."""
    size = np.abs(z) if study.q == 1 else z
    pooled = (size <= 3.5) | (size <= np.quantile(size, 0.1))
    if hasattr(schemes[-1], "robust_scores"):
        pooled |= schemes[-1].robust_scores <= 3.5
    pooling_weights = np.where(pooled, np.round(1000 * fit.weights.mean(axis=0)), 0)
    calibrated = z.copy()
    for sign in study.signs:
        in_tail = sign * z > 0
        values = [calibrate(sign * z[in_tail], sign, each, pooling_weights) for each in schemes]
        calibrated[in_tail] = sign * np.min(values, axis=0)

    signed = np.array([sign * calibrated for sign in study.signs])
    weighted_p = np.where(signed > 0.7, special.ndtr(-signed) / fit.weights, np.inf).min(axis=0)
    top_weight = np.sort(fit.weights.max(axis=0))[::-1][: int(fit.global_design_effect)].sum()
    storey = fit.weights[signed <= 0.7].sum() / special.ndtr(0.7) + top_weight
    high_storey = 1.2 * fit.weights[signed <= 2].sum() / special.ndtr(2)
    null_weight = min(fit.weights.sum(), storey, high_storey)
    return calibrated, np.maximum(p_any, step_up(null_weight * weighted_p / 0.9))


def calibrate(values, sign, scheme, pooling_weights):
    """Calibrate the positive values of one tail against the pooled resamples of one scheme."""
    resampled = sign * scheme.z[~scheme.identities]
    contributions = np.array([(resampled >= point) @ pooling_weights for point in GRID])
    trusted = np.flatnonzero((contributions > 0).sum(axis=1) >= max(5, 0.01 * len(resampled)))
    if len(trusted) == 0:
        return values
    last = trusted[-1]
    tail = contributions.sum(axis=1) / (len(resampled) * pooling_weights.sum())
    quantiles = -special.ndtri(np.minimum(tail, 0.5))

    calibrated = np.empty(len(values))
    for index, value in enumerate(values):
        if value < 1.5:
            calibrated[index] = value * quantiles[0] / 1.5
        elif value < GRID[last] + 1 / 128:
            calibrated[index] = quantiles[np.flatnonzero(value >= GRID)[-1]]
        else:
            calibrated[index] = value * quantiles[last] / GRID[last]
    return calibrated


# Step 7


def the_bounds(study, space, z, nulls, p_any, alpha):
    """Return the envelope and a function that bounds the number of signals in a set of units."""
    cap = max(4, min(3 * np.sqrt(study.m), study.m / 8))
    shift = max(1, min(space.dimension, int(np.sqrt(study.m) / 8)))

    def template(counts):
        return np.clip(counts - shift, 0, cap)

    critical = 0.0
    for null in nulls:
        pivotal = (template(null.counts) / GRID_TAIL).max(axis=(0, 2))
        place = int(alpha * len(pivotal) + TOLERANCE)
        passes = place >= 1 and p_any <= alpha
        critical = max(critical, np.sort(pivotal)[::-1][place] if passes else np.inf)

    templates = template(np.arange(study.m + 1))
    envelope = np.array([np.flatnonzero(templates / tail <= critical)[-1] for tail in GRID_TAIL])

    def signals_at_least(mask):
        chosen = z[np.asarray(mask, dtype=bool)]
        excess = [(sign * chosen[:, None] >= GRID).sum(axis=0) - envelope for sign in study.signs]
        return int(sum(max(0, each.max()) for each in excess))

    return envelope, signals_at_least


# Step 8


def the_regions(space, nulls, thresholds, p_any, alpha):
    """Choose the candidate regions, test them in every scheme, and return the reported ones."""
    used = percolation_rule(space, nulls[0], thresholds)
    candidates = choose_candidates(nulls[0], used)
    qvalues = np.max([candidate_qvalues(null, used, candidates) for null in nulls], axis=0)
    regions = []
    for candidate, qvalue in zip(candidates, np.maximum(qvalues, p_any), strict=True):
        if qvalue > alpha:
            continue
        proportion = max(
            at_least(null.largest_masses[candidate.threshold], candidate.mass).mean()
            for null in nulls
        )
        region = SimpleNamespace(
            units=candidate.units,
            sign=candidate.sign,
            threshold=candidate.threshold,
            q=qvalue,
            p_fwer=min(1.0, proportion * len(thresholds)),
        )
        regions.append(region)
    return sorted(regions, key=lambda region: region.units[0])


def mass_quantile(null, threshold, level):
    """Return a quantile of the resamples' largest masses, kept just above zero."""
    return np.quantile(null.largest_masses[threshold], level) + 1e-6


def percolation_rule(space, null, thresholds):
    """Return the thresholds that are used for regions."""
    if space.is_sequence:
        return thresholds
    units_needed = []
    for threshold in thresholds:
        gap = 2 - threshold
        expected_excess = gap * stats.norm.cdf(gap) + stats.norm.pdf(gap)
        units_needed.append(mass_quantile(null, threshold, 0.95) / expected_excess)
    return thresholds if np.argmin(units_needed) == 0 else thresholds[1:]


def exceedance_counts(clusters, among):
    """Count, for each cluster, the others at its threshold whose mass is at least as large."""
    masses = np.array([other.mass for other in among])
    thresholds = np.array([other.threshold for other in among])
    return [
        int(((thresholds == cluster.threshold) & at_least(masses, cluster.mass)).sum())
        for cluster in clusters
    ]


def choose_candidates(null, thresholds):
    """Return the outermost observed clusters that outrank all clusters inside them."""
    observed = [c for c in null.clusters if c.resample == 0 and c.threshold in thresholds]
    counts = exceedance_counts(observed, [c for c in null.clusters if c.resample > 0])
    ranked = []
    for cluster, count in zip(observed, counts, strict=True):
        high = np.log(mass_quantile(null, cluster.threshold, 0.95))
        middle = np.log(mass_quantile(null, cluster.threshold, 0.5))
        ranked.append((cluster, (count, -(np.log(cluster.mass) - high) / (high - middle + 0.1))))

    def lies_inside(inner, outer):
        return inner.threshold > outer.threshold and set(inner.units) <= set(outer.units)

    winners = [
        cluster
        for cluster, rank in ranked
        if all(rank < other_rank for other, other_rank in ranked if lies_inside(other, cluster))
    ]
    return [cluster for cluster in winners if not any(lies_inside(cluster, w) for w in winners)]


def candidate_qvalues(null, thresholds, candidates):
    """Return the candidates' q-values in one scheme."""
    clusters = [cluster for cluster in null.clusters if cluster.threshold in thresholds]
    null_regions = {}
    for cluster, count in zip(clusters, exceedance_counts(clusters, clusters), strict=True):
        key = (cluster.resample, cluster.sign, cluster.peak)
        null_regions[key] = min(count, null_regions.get(key, count))
    null_counts = np.array(list(null_regions.values()))
    false_regions = [
        (null_counts <= count).sum() / len(null.scheme.z)
        for count in exceedance_counts(candidates, clusters)
    ]
    return step_up(np.array(false_regions))
