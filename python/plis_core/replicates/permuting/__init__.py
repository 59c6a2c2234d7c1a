"""Permute a study, and compute its tests again under each permutation.

- `permutations.py` enumerates or draws the permutations and sign flips.
- `statistic.py` computes each unit's statistic under any of them.
- `leverage.py` uses them to measure how heavy the tails of the null z-values are.

What a procedure does with the permuted statistics belongs in that procedure's folder. These modules
may use `replicates.model` and the layers below `replicates`.
"""
