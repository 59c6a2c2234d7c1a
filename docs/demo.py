"""The Python half of `make demo`: repeat what demo.R did, and compare the two."""

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import plis_core

# The summary repeats each warning.
warnings.simplefilter("ignore", plis_core.PlisWarning)
from_r = pd.read_csv(sys.argv[1], converters={"z": float.fromhex, "q": float.fromhex})
result = plis_core.plis_regions(from_r.z, segments=from_r.chromosome, positions=from_r.position)
print(f"\nPython:\n{result}")
picture = Path(sys.argv[1]).with_name("demo-python.png")
result.plot().figure.savefig(picture)

q = np.r_[1, [region.q for region in result.regions]][result.region_labels]
if not (np.array_equal(result.region_labels, from_r.region) and np.array_equal(q, from_r.q)):
    sys.exit("\nR and Python disagree.")
print(
    "\nR and Python agree on every region, and on the q-values bit for bit.\n"
    "The gain on 10, the loss on 11 and the raised X (23) are this cell line's known changes.\n"
    "The warnings are about lone faulty clones, which are too short to be reported.\n"
    f"Pictures: {picture}, {picture.with_name('demo-r.png')}"
)
