"""Code that exists only so that programs and stored data of earlier releases keep working.

It holds the old import paths, the conversion of stored results, and the description of a study in
checkpoints of format 1. It may use `inputs` and `support`, and any folder above those may use it.
"""
