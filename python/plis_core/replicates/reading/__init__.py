"""Read a study: its data, its sample sheet, and the terms of its design.

- `study.py` reads the arguments. The data become a `stack.py`, through `long_table.py` if they are
  long. The `sheet.py` is put in their order by `matching.py`, with `label_columns.py` and
  `row_keys.py`.
- `formulas.py` converts names and formulas to `terms.py`, within the `limits.py` on their number.
  `cleaning.py`, `levels.py`, `contrasts.py` and `compared_levels.py` prepare single columns.
- `design.py` chooses the rows to use, after `entries.py` has checked each column.
- `screening.py` checks the data as they are read, with `design_in_data.py`.

Nothing is fitted here. These modules may use `inputs` and `support`, but not `replicates.model` or
`replicates.permuting`.
"""
