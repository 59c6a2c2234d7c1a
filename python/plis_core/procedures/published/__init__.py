"""PLIS as Zhao and Sun (2025) published it. docs/method.md gives its steps and its proof.

Start with `plis.py`. "The paper" and all numbers of algorithms and equations refer to that article.

- `plis.py` has Algorithms 1 and 2, `derandomized.py` has Algorithm 3, and `scores.py` stops at the
  scores.
- `draws.py` is step 1 of Algorithm 1, and `noise.py` its option of autoregressive noise.
- `steps.py` has steps 2 and 3, for which the folder `models` does the work. Steps 4 and 5 are in
  `fdr/mirror.py`.
- `plis_checks.py` chooses the checks of the assumptions, and `result.py` has the result classes.

This folder may import from every folder below `procedures`, but from no other method.
"""
