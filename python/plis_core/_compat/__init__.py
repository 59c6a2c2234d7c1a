"""Code that exists only so that programs and stored data of earlier releases keep working.

- `old_paths` imports modules under the names that they had before they moved.
- `result_formats` converts stored results.
- `checkpoint_format_1` describes a study as the first format of checkpoints did.
- `old_studies` deals with the checkpoints, comparisons and pilot studies of earlier releases.

It may use `inputs` and `support`, and any folder above those may use it.
"""
