"""The Python half of `make demo`: repeat what demo.R did, and compare the two."""

import sys

import numpy as np
import pandas as pd
import plis_core

from_r = pd.read_csv(sys.argv[1], converters={"z": float.fromhex, "qvalue": float.fromhex})
result = plis_core.plis(from_r.z, 0.05, segments=from_r.chromosome, seed=1)
print(f"Python:\n{result}\n\nThe largest regions:")
for region in sorted(result.regions, key=lambda region: -region.size)[:3]:
    first, last = from_r.position[[region.start, region.stop - 1]]
    change = "gain" if region.mean > 0 else "loss"
    print(f"  chromosome {region.segment}, {first:,} to {last:,}: {change}, {region.size} clones")

same_decisions = np.array_equal(result.rejected, from_r.rejected)
if not (same_decisions and np.array_equal(result.qvalues, from_r.qvalue, equal_nan=True)):
    sys.exit("\nR and Python disagree.")
print(f"\nR and Python agree on all {len(from_r):,} decisions, and on the q-values bit for bit.")
