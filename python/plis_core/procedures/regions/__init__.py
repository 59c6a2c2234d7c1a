"""`plis_regions`, whose steps are written down in docs/regions.md.

This folder holds what only that function uses. It may use any layer below `procedures`, but no
other procedure. Start at `procedure.py`. The path for replicates is superseded, and lies in
`from_replicates.py`.
"""

from plis_core.procedures.regions.procedure import plis_regions

__all__ = ["plis_regions"]
