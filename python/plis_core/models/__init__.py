"""The working models of `plis`, and the masking that decides what they see.

A working model gives each unit's odds of being non-null, from the masked data alone. So no choice
in a model can break the guarantee: its constants bear only on power and on speed.

- The frame: `masking.py` hides which value was observed, `protocol.py` says what a model must do,
  `resolve.py` reads the argument `model`, and `scoring.py` turns a model's odds into scores.
- The hidden Markov model: `hmm.py`, with `hmm_fit.py`, `forward_backward.py` and `block_sample.py`.
  `hmmlearn_model.py` lets an hmmlearn estimator stand in for it.
- The Markov random fields, for lattices and graphs: `field.py`, with `belief.py`.
- What those two families share: `signal.py` and `wide_neighbourhoods.py`.
- The two-group model: `two_group.py`, with `kernel.py` and `classifiers.py`.

This folder may import from `neighbours`, `fdr`, `_compat`, `inputs` and `support`. "The paper" is
Zhao and Sun (2025), and W is its baseline data. In shapes, m is the number of units.
"""
