"""`make demo`: where in a step does fast walking change the force on the ground?

It runs the analysis here and in demo.R, checks that the two agree, and shows the result once.
Usage: python demo.py FOLDER
"""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import plis_core
import spm1d

folder = Path(sys.argv[1])
force, speed, subject = spm1d.data.uv1d.anova1rm.SpeedGRFcategoricalRM().get_data()
sheet = pd.DataFrame({"subject": subject, "speed": np.array(["slow", "normal", "fast"])[speed]})

tests = plis_core.replicate_tests(
    force, "speed", sheet=sheet, subject="subject", compare=("fast", "slow")
)
result = plis_core.permutation_plis(tests, positions=np.arange(101))
axes = result.plot_estimate()
axes.set(xlabel="stance (%)", ylabel="force, fast minus slow (body weights)")
axes.figure.savefig(folder / "demo-python.png")

# Hexadecimal keeps every bit of a double.
sheet.join(pd.DataFrame(np.vectorize(float.hex)(force))).to_csv(folder / "gait.csv", index=False)
subprocess.run(["Rscript", Path(__file__).with_name("demo.R"), folder], check=True)
from_r = pd.read_csv(folder / "demo-r.csv")
table = result.region_table()[list(from_r)]
units = np.loadtxt(folder / "demo-r.txt")
if not (np.allclose(table, from_r, rtol=1e-12) and np.array_equal(units, result.rejected)):
    sys.exit("R and Python disagree.")

print(f"Ten people walked at three speeds (Pataky and others, 2008).\n\n{tests}\n\n{result}\n")
print("R and Python agree on this table, and on every discovery.")
print(f"The figure: {folder / 'demo-python.png'}, and from R {folder / 'demo-r.png'}")
