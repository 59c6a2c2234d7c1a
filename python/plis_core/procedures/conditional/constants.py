"""Every constant of `conditional_plis`. docs/conditional.md has the formulas.

The margins, FEW_SHARE, FEW_CAP and all those of the fallback were tuned by simulation on ERP,
methylation, autoregressive and smoothed noise. The others were set by judgement, with those runs
as a check.

Changing one changes decisions, which released programs rely on.
"""

# Evidence
# Values are cut off here, so that one spike cannot decide its neighbours' sums or the fit.
MAX_Z = 12.0
# No unit's neighbours may settle its test alone.
MAX_EVIDENCE = 4.0
# One map shows its noise in the values within this of 0, where signals are few.
QUIET_Z = 1.5
# The relative error that is allowed for in one map's regression of a sum on the unit.
# In very smooth noise that error would be most of the evidence, so it is added to the sd.
SLOPE_ERROR = 0.15

# The design effect
# A ring of neighbours with less correlation ends the sum: beyond it, errors would add up.
SLIGHT_IN_RING = 0.1
# Smaller entries of a matrix are often the sampling error of a reference panel.
SLIGHT_IN_MATRIX = 0.15
# The product over an image's axes is the noisier estimate, so it counts only if clearly larger.
TRUST_IN_AXES = 0.75
AXIS_LAGS = 24

# Prior odds: the centre, precision and bounds of each parameter. The slopes share their centre.
# About 5% of the units are signals on each side.
LOG_ODDS = -3.0, 0.1, (-12, 2)
# A smaller mean would fit the null's bulk.
SIGNAL_MEAN = 3.0, 0.5, (1.5, 6)
# Negative slopes could only follow noise.
SLOPES = 0.8, 1.0, (0, 5)

# Levels
# However strong its neighbours, a unit must itself lie this far out.
LEAST_Z = 0.7
# The quiet units lie from QUIET_FROM to QUIET_GAP below the signals' mean, kept within QUIET_TO.
# Few signals lie there.
QUIET_FROM, QUIET_GAP, QUIET_TO = -1.0, 1.7, (0.4, 0.8)
# The fit saw the data that it tests, so the estimated false discoveries are multiplied by
# MARGIN, less ROUGH_RELIEF over the design effect, plus a capped share of any long memory.
# Smooth noise needs the most.
MARGIN, ROUGH_RELIEF = 1.09, 0.06
MEMORY_SHARE, MEMORY_CAP = 4, 0.3
# That matters most for few discoveries: a capped share is added first.
FEW_SHARE, FEW_CAP = 0.25, 0.2

# The fallback to BH
# The model is sometimes used on pure noise, so BH may not spend all of alpha.
BH_SHARE = 0.9
# At GAIN_LEVEL the model needs the gain BASE_GAIN + ROUGH_GAIN / (ROUGH_EFFECT + design effect).
# Under strong correlation BH itself is conservative, which leaves more room.
GAIN_LEVEL, BASE_GAIN, ROUGH_GAIN, ROUGH_EFFECT = 0.05, 1.5, 80, 10
# One map hides what distant units share, so a shift and a widening this large count for nothing.
MAP_DRIFT, MAP_WIDENING = 0.3, 1.12
# Distant units share noise if the overall design effect is over SHARED times the local one. The
# gain is then divided by up to MAX_SHARED times the overall effect.
SHARED, MAX_SHARED = 3, 2.0
# The shift that shared noise may cause, in its standard deviations; and the z-values that show it.
DRIFT_SDS, DRIFT_Z = 3, 3

# Sizes of samples and grids, which trade accuracy for time.
QUIET_SAMPLE, FIT_SAMPLE, BINS, CUTS = 200_000, 20_000, 400, 200
