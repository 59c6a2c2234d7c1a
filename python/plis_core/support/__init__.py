"""Small tools that know nothing of the methods.

This is the lowest layer: every folder may use it, and it imports from no other folder. It holds
array types and helpers, conversions to the z scale, seeded random streams, checks of arguments,
warnings, optional imports, tables as text, and parallel workers.
"""
