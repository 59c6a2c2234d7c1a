"""`adaptive_plis` and `plis_adjust`, whose steps are written down in docs/adaptive.md.

This folder holds what only these two functions use. It may use any layer below `procedures`, above
all `reflection` for the masking and the mixture, but no other procedure. Start at `procedure.py`.
"""

from plis_core.procedures.adaptive.procedure import adaptive_plis

__all__ = ["adaptive_plis"]
