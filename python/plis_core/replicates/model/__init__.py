"""Fit a study's design to every unit, and describe the model that was fitted.

- `specification.py` makes the matrices of a design, with `linear_model.py` and `strata.py`.
  `type_two.py` first splits a design into one for each term.
- `two_stages.py` reduces repeated measures to one mean or set of effects per subject, with
  `subject_rows.py`, `first_stage.py` and `subjects.py`.
- `fitting.py` runs the tests over all units, with `regression.py`, `nuisance_removal.py`,
  `welch.py` and `moderation.py`. `variances.py` compares the groups' variances afterwards.
- `description.py`, `model_warnings.py` and `group_means.py` make what is printed and plotted.

These modules may use `replicates.reading` and the layers below `replicates`, but not
`replicates.permuting`.

Checkpoints identify replicate tests by their numbers and their `description`. So a change here must
keep both to the last bit, which includes the order of floating-point operations.
"""
