"""Write what a user might store, with whichever release of plis_core is imported.

Usage: python write.py FORMAT. Run it with the oldest supported NumPy and pandas, whose pickles
the later ones read.
"""

import pickle
import sys
from pathlib import Path

import numpy as np
import plis_core
from plis_core import studies
from scipy import stats

HERE = Path(__file__).parent
HEIGHT = 3.0


def bump(seed, m):
    truth = np.arange(m) < 50
    return studies.simulate("hmm", m=m, mu=0, seed=seed).x + HEIGHT * truth, truth


def above(cut):
    return lambda x, alpha: x > cut


def own_study(**arguments):
    """A design with a generator, a closure, a model and a distribution."""
    methods = {"own": above(2), "fixed": {"model": plis_core.HMM(a11=0.7), "null": stats.t(50)}}
    return studies.run_study(bump, {"m": [200]}, methods, reps=4, seed=1, **arguments)


class Keeper:
    def fit(self, masked):
        self.masked = masked
        return plis_core.HMM().fit(masked)


def objects():
    data, keeper = studies.simulate("hmm", m=120, mu=4, seed=3), Keeper()
    result = plis_core.plis(data.x, 0.1, model=keeper, segments=np.arange(120) // 60, seed=1)
    return {
        "simulation": data,
        "result": result,
        "derandomized": plis_core.derandomized_plis(data.x, 0.2, runs=2, seed=1),
        "summary": result.summary(),
        "regions": result.regions,
        "masked": keeper.masked,
        "scores": plis_core.plis_scores(data.x, seed=1),
        "process": plis_core.mirror_process(result.sx, result.sy),
        "models": [
            plis_core.HMM(a11=0.7),
            plis_core.TwoGroup(0.4),
            plis_core.Lattice(9),
            plis_core.Graph(8),
        ],
        "comparison": studies.compare(data.x, 0.1, ["plis_hmm", "bh"], truth=data.truth, seed=1),
        "warning": plis_core.PlisWarning("in doubt"),
        "functions": [plis_core.plis, plis_core.derandomized_plis, studies.plot_study],
    }


def later_results():
    """Those of the procedures that came with format 2."""
    data = studies.simulate("few_clusters", m=120, size=20, mu=4, seed=3)
    noise = studies.simulate("hmm", m=1200, mu=0, seed=3).x.reshape(10, 120)
    tests = plis_core.replicate_tests(noise + 2 * data.truth)
    return {
        "tests": tests,
        "conditional": plis_core.conditional_plis(tests, positions=np.arange(120) * 5),
        "adaptive": plis_core.adaptive_plis(data.x, covariates=np.arange(120) % 7),
        "regions": plis_core.plis_regions(tests, segments=["chr1"] * 120, seed=1),
        "study": studies.run_study(tests, None, "bh", reps=2, seed=1),
    }


if __name__ == "__main__":
    later = pickle.dumps(later_results(), protocol=4)
    (HERE / f"later-results-{sys.argv[1]}.pickle").write_bytes(later)
    (HERE / f"objects-{sys.argv[1]}.pickle").write_bytes(pickle.dumps(objects(), protocol=4))
    folder = HERE / f"checkpoint-own-{sys.argv[1]}"
    own_study(checkpoint=folder)
    records = folder / "records.jsonl"
    records.write_text("\n".join(records.read_text().splitlines()[:3]))
