"""Fit a design to every unit, and describe the model that was fitted."""
