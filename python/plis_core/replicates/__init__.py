"""Convert a study to one test per unit. `procedure.py` reads as the steps.

`reading/` converts the arguments to a design and blocks of data, `model/` fits the design, and
`permuting/` computes the tests again under permutations. Each may use only those before it.

Nothing here controls an error rate over the units: that belongs in `procedures`. This folder may
use `models`, `neighbours`, `fdr`, `_compat`, `inputs` and `support`.
"""
