"""Null values to set beside the observed ones, and the masking that hides which is which."""
