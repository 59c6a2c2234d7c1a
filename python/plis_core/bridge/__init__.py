"""The Python half of the R package. It is no public API: the two halves ship together.

R runs everything through `call`, with the name of a call and its arguments. Those names, their
keyword arguments and the keys of what they return must match the R code.

- `dispatch` runs a call, and `interrupts` keeps Ctrl-C safe meanwhile.
- `wire` converts values in both directions. `r_objects` and `models` build the core's objects from
  R's lists, and `spelling` rewrites messages for R's users.
- `calls`, `result_calls`, `anova_calls`, `plot_calls` and `study_calls` hold the calls.

This folder may use every other folder, and none may use it. It holds no statistics.
"""

from plis_core.bridge.dispatch import call
from plis_core.bridge.interrupts import HAS_R_FLAGS, take_over_signal_handler

__all__ = ["HAS_R_FLAGS", "call"]

take_over_signal_handler()
