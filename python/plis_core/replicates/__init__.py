"""From a study to one test per unit. `procedure.py` reads as the steps.

`reading/` turns the arguments into a design and blocks of data, `model/` fits the design, and
`permuting/` computes the tests again under permutations. Each may use only those before it.
"""
