"""Mask each value among its reflections, and fit working models to the masked data.

`adaptive_plis` and `plis_regions` share this folder, and docs/adaptive.md defines its terms. It may
use `models`, `neighbours`, `inputs`, `support` and the other layers below it, but no procedure,
result, plot or diagnostic. In the order of use:

- `value_kinds`, `rounding` and `ties` turn rounded or discrete values into continuous p-values;
- `reflections` masks those;
- `likelihoods` tabulates all that a working model may know of each unit;
- `chain` and `neighbour_features` summarise what each unit's neighbours show;
- `mixture` is the working model, with its prior in `mixture_prior` and its optimiser in
  `penalised_newton`.
"""
