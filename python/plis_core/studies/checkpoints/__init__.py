"""Keep a study's finished replications, and tell whether they belong to a design."""
