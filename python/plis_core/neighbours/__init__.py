"""Computations over neighbouring units that several methods share.

- `sums` adds up values over each unit's neighbourhoods, and `sum_moments` gives the variances of
  those sums under a known correlation.
- `components` finds connected sets of units.
- `correlation` estimates the correlation of the noise from one map.
- `design_effect` estimates how many correlated units are worth one independent unit.
- `prior_odds` fits the prior odds of a signal to covariates, such as the neighbours' statistics.

Nothing here decides which units are discoveries. The folder may import from `fdr`, `_compat`,
`inputs` and `support`.
"""
