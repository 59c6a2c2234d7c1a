"""The constants of `conditional_plis`, in the order of its steps in docs/conditional.md.

Those of the margin in step 3, and all those of step 4, were tuned by simulation on ERP,
methylation, autoregressive and smoothed noise. The others were set by judgement, with those runs
as a check. The priors of the intercepts and of the signals' mean are shared with
`permutation_plis`, and stand in `neighbours/prior_odds.py`.

Changing one changes decisions, which released programs rely on.
"""

from plis_core.neighbours.prior_odds import Prior

# Step 1: the neighbourhood statistics

# Z-values are clipped here, so that one spike cannot decide its neighbours' sums or the fit.
MAX_Z = 12.0
# The statistics are clipped here, so that no unit's neighbours can settle its test alone.
MAX_NEIGHBOURHOOD_Z = 4.0
# One map shows its noise in the central values, which lie within this of 0, where signals are few.
CENTRAL_Z = 1.5
# At most this many central values are read. More would cost time and add little accuracy.
MAX_CENTRAL_VALUES = 200_000
# Fewer central values than this give no standard deviation, and the statistics are then 0.
MIN_CENTRAL_VALUES = 10
# They are also 0 if the central statistics have at most this median absolute deviation, since
# standardising them would only magnify rounding errors.
MIN_MEDIAN_DEVIATION = 1e-3
# This relative error is allowed for in one map's regression slope of a sum on its unit. In very
# smooth noise that error would be most of the statistic, so it is added to the standard deviation.
SLOPE_ERROR = 0.15
# With replicates, at least this proportion of a sum's variance counts as not explained by its
# unit. Otherwise a sum that only repeats its unit would give a ratio of rounding errors.
MIN_UNEXPLAINED_IN_REPLICATES = 1e-4
# The same for a given matrix, which may also be inexact or not positive definite.
MIN_UNEXPLAINED_IN_MATRIX = 1e-3
# This keeps a variance positive, as for a unit without neighbours or one that is fitted perfectly.
MIN_VARIANCE = 1e-6
# Replicates are summed in blocks of about this many values, which fit into the processor's cache.
VALUES_AT_ONCE = 1 << 17

# Step 1: the design effects

# A ring of neighbours with less correlation ends the sum. Beyond it, errors would add up.
MIN_RING_CORRELATION = 0.1
# Smaller entries of a matrix are often the sampling error of a reference panel, and are left out.
MIN_MATRIX_CORRELATION = 0.15
# The product over an image's axes is the noisier estimate. It is multiplied by this factor, so that
# it counts only if it is clearly larger than the estimate from the rings.
AXES_DISCOUNT = 0.75
# That product reads this many lags along each axis. Correlation beyond them is missed.
MAX_AXIS_LAG = 24
# The long-range correlation is the least of this many outermost rings', so that the error of one
# ring alone does not raise it.
N_OUTER_RINGS = 2

# Step 2: the prior odds

# This is the prior of the coefficients, except that they divide its centre equally among them. A
# negative coefficient could only follow noise, and so could coefficients without any prior.
COEFFICIENT_PRIOR = Prior(centre=0.8, precision=1.0, bounds=(0, 5))
# The model is fitted to a sample of about this many units. A larger one is slower and more exact.
FIT_SAMPLE_SIZE = 20_000
# The sample favours units with a large mean of this many statistics, from the narrowest radius on.
N_RADII_FOR_SAMPLING = 3
# The search ends when the objective improves by less than this proportion.
FIT_TOLERANCE = 1e-8

# Step 3: the thresholds

# However strong its neighbours are, a discovery must itself lie this far out in its tail.
MIN_DISCOVERY_Z = 0.7
# Storey's estimate counts the z-values in a window where signals are few. The window starts here,
# which keeps out the signals of the opposite sign.
STOREY_WINDOW_START = -1.0
# It ends this far below the signals' mean, because weak signals would otherwise pass for nulls.
STOREY_GAP_BELOW_MEAN = 1.7
# It ends no lower than this, so that it holds about half of the nulls or more.
MIN_STOREY_WINDOW_END = 0.4
# It ends no higher than this, so that it holds few of the signals that are weaker than the rest.
MAX_STOREY_WINDOW_END = 0.8
# The units' shifts are rounded to this many equally spaced values. More would be slower.
N_SHIFT_BINS = 400
# The false discoveries are estimated at this many equally spaced thresholds, and interpolated.
N_FINE_THRESHOLDS = 200
# Those end this far above the largest offset, where a null unit passes with a probability of 1e-9.
FINE_THRESHOLDS_END = 6
# Steps of 1 then go on to this far above it. Soon after, the normal tail underflows.
COARSE_THRESHOLDS_END = 36

# Step 3: the margin. The fit saw the data that it tests, so the false discoveries are overstated.

# They are multiplied by this factor, which is meant for smooth noise, since that needs the most.
MARGIN = 1.09
# The factor is lowered by this over the local design effect, so to 1.03 for independent noise.
MARGIN_RELIEF = 0.06
# It is raised by this multiple of one map's long-range correlation.
MARGIN_PER_LONG_RANGE_CORRELATION = 4
# That rise is at most this.
MAX_LONG_RANGE_MARGIN = 0.3
# The margin matters most for few discoveries, so this proportion of the estimate is added first.
EXTRA_FALSE_PROPORTION = 0.25
# That addition is at most this many false discoveries, so that it fades when there are many.
MAX_EXTRA_FALSE = 0.2

# Step 4: the fallback to BH

# The model is sometimes used on pure noise, so BH may spend only this proportion of alpha.
BH_PROPORTION = 0.9
# The required log likelihood ratio is stated for this alpha. A smaller alpha needs a larger one.
REFERENCE_ALPHA = 0.05
# It is at least this. Under strong correlation BH itself is conservative, which leaves more room.
MIN_REQUIRED_LOG_RATIO = 1.5
# For weaker correlation it rises by this, divided by DESIGN_EFFECT_OFFSET + local design effect.
EXTRA_REQUIRED_LOG_RATIO = 80
# This offset limits that rise, to about 7 for independent noise.
DESIGN_EFFECT_OFFSET = 10
# One map hides the noise that distant units share, so a null mean of this size counts for nothing.
MAX_NULL_MEAN_IN_MAP = 0.3
# For the same reason, a null standard deviation up to this one counts for nothing.
MAX_NULL_SD_IN_MAP = 1.12
# Shared noise may move the null mean if the global design effect is over this times the local one.
SHARED_NOISE_RATIO = 3
# The log likelihood is divided by the larger of the local design effect and a multiple of the
# global one. The multiple is global / (SHARED_NOISE_RATIO * local), but at most this.
MAX_GLOBAL_EFFECT_MULTIPLE = 2.0
# Shared noise may move the null mean by this many of its standard deviations.
NULL_MEAN_SDS = 3
# The null's mean and variance are fitted to z-values clipped here, so that signals move them less.
MAX_Z_IN_NULL_FIT = 3

# The checks, which change no decision

# Smooth noise looks like a trend, so the check of the order allows this much per design effect.
ORDER_LIMIT_PER_DESIGN_EFFECT = 1 / 4
