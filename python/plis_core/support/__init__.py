"""Array types, errors, optional imports, random streams and workers."""
