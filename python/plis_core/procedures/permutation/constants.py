"""The constants of `permutation_plis`. docs/permutation.md says how they were chosen.

Tolerances for rounding errors stand beside the arithmetic that needs them.
"""

# The cluster-forming thresholds on z. They are two-sided p-values of about 0.1, 0.02 and 0.002.
THRESHOLDS = (1.5, 2.3, 3.1)
# A threshold of the user's must lie in this range. A smaller one is probably a p-value.
MIN_THRESHOLD = 0.5
MAX_THRESHOLD = 8
# Thresholds and clusters are compared with this quantile of the largest null mass.
NULL_MASS_QUANTILE = 0.95
# The lowest threshold is there for effects of about this many standard errors.
WEAK_EFFECT = 2.0
# This keeps a tie between nested clusters from hanging on null masses that hardly vary.
MIN_LOG_MASS_SCALE = 0.1
# Exceedances are counted on a grid of z-values from 1.5 to 9.5.
GRID_START = 1.5
GRID_STEP = 1 / 128
GRID_SIZE = 1024

# The template of the bounds. Its shift is at most sqrt(n_units) / ROOT_PER_SHIFT, and k_max is the
# smaller of K_MAX_PER_ROOT * sqrt(n_units) and K_MAX_PROPORTION * n_units, but at least MIN_K_MAX.
ROOT_PER_SHIFT = 8
K_MAX_PER_ROOT = 3
K_MAX_PROPORTION = 1 / 8
MIN_K_MAX = 4

# To bound the memory, about CLUSTERS_KEPT + n_units / UNITS_PER_CLUSTER clusters are retained per
# resample and threshold. The mass at which that happens is taken from PILOTS of the first
# PILOT_CANDIDATES resamples.
CLUSTERS_KEPT = 32
UNITS_PER_CLUSTER = 500
PILOTS = 4
PILOT_CANDIDATES = 32
# A task computes about CORRELATIONS_PER_TASK correlations in one matrix product, whatever the
# number of workers, but it takes no fewer and no more resamples than these limits.
CORRELATIONS_PER_TASK = 1 << 21
MIN_TASK_SIZE = 24
MAX_TASK_SIZE = 256

# The structure of the noise is estimated in at most this many directions.
MAX_DIRECTIONS = 200
# A residual that keeps less than this proportion of its error's variance is not scaled up further.
MIN_RETAINED_VARIANCE = 0.1
# The local design effect is a mean over this many units.
PROBES = 16
# These ridges, as proportions of the mean eigenvalue, keep directions without noise from counting.
DENOISING_RIDGE = 0.005
QUADRATIC_RIDGE = 0.02

# The wild bootstrap gives each cell of the design its own variance, if there are at most MAX_CELLS
# and they have MIN_CELL_SIZE subjects on average.
MAX_CELLS = 20
MIN_CELL_SIZE = 3
# A group's variance at a unit is drawn towards the unit's as if by GROUP_PRIOR_DF degrees of
# freedom, since the largest statistics arise where it is small by chance. SUBJECT_PRIOR_DF only
# keeps the variance of a subject who is fitted perfectly from being 0.
GROUP_PRIOR_DF = 2.0
SUBJECT_PRIOR_DF = 0.01
# The last weighted fit overstates the groups' mean variances by this power.
OVERSTATEMENT = 4
# Each resample fits all of the nuisance again if its matrix has at most this many values, which
# makes the analysis at most a few times slower. Beyond that, a cautious approximation is used.
MAX_REFITTED_VALUES = 4000

# No covariate may settle a unit's test alone.
MAX_NEIGHBOURHOOD_Z = 4.0
MAX_LOG_VARIANCE = 2.0
# A value beyond this is plainly a signal, and its size must not set the mean of the weaker ones.
MAX_Z_IN_FIT = 4.0
# The model is fitted to a sample of about this many units.
FIT_SAMPLE = 4000
# The normal priors of the covariates' coefficients: their centre, precision and bounds. Those of
# the intercept and the mean are in neighbours/prior_odds.py.
NEIGHBOURHOOD_PRIOR = (0.0, 1.0, (0, 5))
VARIANCE_PRIOR = (0.5, 1.0, (-3, 3))
# The summary says that the neighbours count if their coefficients add up to more than this.
NOTABLE_COEFFICIENTS = 0.2
# A unit is left out of the fit for its own weight unless it passes Bonferroni's test at this level.
BONFERRONI_LEVEL = 0.05
# The best weight is about the prior probability to the power z / mean, for the threshold z.
WEIGHT_POWER = 1.25
# This proportion of the total weight is shared equally.
EQUAL_PROPORTION = 0.1
# A weight is fitted without its unit, but with the units whose noise is correlated with it. That
# raises the FDR a little, so the units are tested at this proportion of alpha.
ALPHA_PROPORTION = 0.9
# Storey's estimate counts the z-values below this one, whose one-sided p-value is about 1/4.
STOREY_Z = 0.7
# Its second version counts those below a two-sided p-value of about 0.05, as Blanchard and Roquain
# (2009) advise for correlated tests. A false cluster lowers it, so it is raised by a margin.
HIGH_STOREY_Z = 2.0
HIGH_STOREY_MARGIN = 1.2

# The pooled null distribution leaves out the units beyond MAX_POOLED_Z, and the checks of a design
# with a predictor those beyond MAX_CHECKED_Z. Both keep at least MIN_NULL_PROPORTION of all units.
MAX_POOLED_Z = 3.5
MAX_CHECKED_Z = 2.5
MIN_NULL_PROPORTION = 0.1
# With a wild bootstrap, a unit leaves the pool only if its robust score is above this too. A score
# cannot exceed the number of subjects behind it, so the noise of three subjects alone falls short.
MAX_POOLED_SCORE = 3.5
# The pooled null distribution rounds the weights to multiples of 1 / WEIGHT_RESOLUTION.
WEIGHT_RESOLUTION = 1000
# Its tail is estimated as far as this number, and this proportion, of the resamples go.
MIN_TAIL_RESAMPLES = 5
MIN_TAIL_PROPORTION = 0.01
# The summary has a note if the calibration raises the variance at this z-value by this factor.
TYPICAL_DISCOVERY = 3.0
NOTABLE_INFLATION = 1.25

# The checks read about CHECKED_VALUES values, but at least MIN_CHECKED_UNITS units. Missing values
# are filled in by their fit FILLING_STEPS times.
CHECKED_VALUES = 40_000
MIN_CHECKED_UNITS = 100
FILLING_STEPS = 8
# The check of missing values reads at most this many incomplete units.
MAX_INCOMPLETE_UNITS = 1000
# A check by resampling fails if at most CHECK_EXCEPTIONS of CHECK_RESAMPLES resamples are as
# extreme, which happens by chance in about 1.3% of studies.
CHECK_RESAMPLES = 150
CHECK_EXCEPTIONS = 1
# Except with sign flips, the skew must also exceed the mean of the resamples by this factor,
# because resampled residuals are somewhat less skewed than the errors that they stand for.
SKEW_MARGIN = 1.15
# Their errors come from HUBER_STEPS steps of a Huber regression, which clips the residuals at
# HUBER_LIMIT times their mean absolute value.
HUBER_STEPS = 4
HUBER_LIMIT = 2.0
# An estimate with this skewness has about a fifth too many z-values beyond 4.
HARMFUL_SKEWNESS = 0.03
# Serial correlation is tested at SERIAL_LEVEL. It also passes if it is below HARMLESS_CORRELATION,
# or if that of the predictor is below MIN_PREDICTOR_LAG.
SERIAL_LEVEL = 0.015
HARMLESS_CORRELATION = 0.01
MIN_PREDICTOR_LAG = 0.1
# Before that test, the rows are weighted by their variances in this many steps.
REWEIGHTING_STEPS = 4
# The checks find the rows' variances in this many steps.
ROW_VARIANCE_STEPS = 12
# A thinned series needs this many rows to reach the level 0.05.
FEWEST_SUBJECTS = 6
# Related rows are looked for among the first RELATED_ROWS. Their check fails beyond RELATED_Z, and
# that of the z-values' spread can fail only beyond SUSPECT_RELATED_Z.
RELATED_ROWS = 500
RELATED_Z = 2.6
SUSPECT_RELATED_Z = 2.2
# The groups' noise differs plainly if, beyond chance, the predictor explains this standard
# deviation of the subjects' log variance or of their correlation between neighbours.
PLAIN_DIFFERENCE = 0.08

# Arrays are worked on in blocks of about this many values, which fit into the processor's cache.
VALUES_AT_ONCE = 1 << 18
# Threads wait for each other between array calls, so their blocks are this many times as large.
BLOCK_FACTOR_FOR_THREADS = 4
# A block has at most this many resamples, since each needs a row of counts on the grid.
MAX_RESAMPLES_AT_ONCE = 128
# A block has at least this many columns, since a matrix product with fewer is slow.
MIN_COLUMNS_AT_ONCE = 32
# A task is made smaller for an F-test with more degrees of freedom than this.
DF_PER_TASK = 4
