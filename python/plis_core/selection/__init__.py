"""From scores or e-values to decisions."""
