"""Conditional PLIS: a weighted BH procedure for one map whose noise is correlated.

`procedure.py` reads as the four steps of docs/conditional.md, and each step has a module:

1. `covariates` computes the neighbourhood statistics and the design effects.
2. `working_model` fits the prior odds of a signal to them.
3. `thresholds` gives each unit a threshold, and computes the q-values.
4. `fallback` decides whether to use those q-values, or BH's.

`one_map` holds the checks for z-values without replicates, `result` the result, and `constants` the
method's constants. The folder may import from all folders below `procedures`, but from no other
method.
"""

from plis_core.procedures.conditional.procedure import conditional_plis

__all__ = ["conditional_plis"]
