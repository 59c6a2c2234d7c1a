"""The rules that turn p-values, e-values or conformity scores into decisions.

- `bh.py` has the Benjamini-Hochberg procedure (BH), for p-values and for e-values.
- `mirror.py` has the mirror process of PLIS, with its threshold, q-values and e-values.
- `conformal.py` offers the mirror process as public functions of plain arrays.

Nothing here knows how the scores were made or how the units are arranged. This folder may import
from `_compat`, `inputs` and `support`. Numbers of equations refer to Zhao and Sun (2025).
"""
