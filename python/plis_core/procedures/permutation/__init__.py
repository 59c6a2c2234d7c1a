"""Permutation PLIS, for studies of subjects or samples. docs/permutation.md gives its formulas.

`procedure.py` reads as the steps of that page, and each step has its modules:

1. The statistic and its resamples: `schemes`, `resampling`, `wild_bootstrap`, `wild_residuals`.
2. The covariates: `reduction`, `covariates`.
3. The weights: `design_effects`, `working_model`, `weights`.
4. The null distributions: `null_distribution`, `grid`, `clusters`.
5. The global null: `global_null`, `quadratic`.
6. The units: `calibration`, `units`.
7. The bounds: `bounds`.
8. The regions: `tested_regions`.

`checks` runs the checks of the assumptions, and `anova` repeats the procedure for each term of a
model. This folder may use `results` and every folder below it, but no other method.
"""
