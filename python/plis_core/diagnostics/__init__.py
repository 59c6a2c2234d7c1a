"""Checks of the assumptions: arrays in, numbers and sentences out."""
