"""Every constant of `permutation_plis`. docs/permutation.md gives the reason for each."""

# The cluster-forming thresholds on z. They are two-sided p-values of about 0.1, 0.02 and 0.002.
THRESHOLDS = (1.5, 2.3, 3.1)
# The lowest threshold is there for effects of about this many standard errors.
WEAK_EFFECT = 2.0
# This keeps a tie between nested clusters from hanging on null masses that hardly vary.
MIN_LOG_MASS_SCALE = 0.1
# Exceedances are counted on a grid of z-values from 1.5 to 9.5.
GRID_START, GRID_STEP, GRID_SIZE = 1.5, 1 / 128, 1024

# The template of the bounds. Its shift is at most sqrt(n_units) / ROOT_PER_SHIFT, and k_max is the
# smaller of K_MAX_PER_ROOT * sqrt(n_units) and K_MAX_SHARE * n_units, but at least MIN_K_MAX.
ROOT_PER_SHIFT = 8
K_MAX_PER_ROOT, K_MAX_SHARE, MIN_K_MAX = 3, 1 / 8, 4

# To bound the memory, about CLUSTERS_KEPT + n_units / UNITS_PER_CLUSTER clusters are retained per
# resample and threshold. The mass at which that happens is taken from PILOTS of the first
# PILOT_CANDIDATES resamples.
CLUSTERS_KEPT, UNITS_PER_CLUSTER = 32, 500
PILOTS, PILOT_CANDIDATES = 4, 100_001
# The resamples are divided into at least TASKS tasks, whatever the number of workers.
TASKS, MAX_TASK_SIZE = 12, 250

# Variances count as unequal if at most this share of the permutations inflate the test as much.
RARE_INFLATION = 0.1

# The ridge, as a share of the mean eigenvalue. It keeps directions without noise from counting.
RIDGE = 0.02
# No unit's neighbours may settle its test alone, and no spike the fit.
MAX_EVIDENCE, MAX_Z = 4.0, 12.0
# The prior of the log odds, of a signal's mean and of each slope: centre, precision and bounds.
LOG_ODDS, SIGNAL_MEAN, SLOPE = (-3.0, 0.1, (-12, 2)), (3.0, 0.5, (1.5, 6)), (0.0, 1.0, (0, 5))
# Akaike's price of one parameter.
LEAST_GAIN = 1.0
# Neighbours count only if clusters or energy have this p-value, the least that six subjects give.
CLUSTERED_LEVEL = 1 / 32
# Slopes that are fitted to the data that they then rank come out too steep.
SHRINKAGE = 0.75
# A unit must itself lie this far out. Below it, the unit is quiet.
LEAST_Z = 0.7
# This share of alpha ignores the neighbours, so that a plain signal is found wherever it lies.
LONE_SHARE = 0.2

# These bound time and memory.
MOST_ROWS, FIT_SAMPLE, PROBES, VALUES_AT_ONCE = 500, 8000, 16, 1 << 18
