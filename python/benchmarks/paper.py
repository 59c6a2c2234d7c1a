"""Rerun the simulations of Zhao and Sun (2025), Section 4 and Supplement E, and draw them.

Each experiment writes a table and a figure. A run that is stopped resumes where it was.
"""

import argparse
import sys
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib
import pandas as pd
from plis_core import HMM
from plis_core.studies import plot_study, run_study
from plis_core.studies.adapt import load_adapt

SEED = 2025
MU = [2.2, 2.4, 2.6, 2.8, 3.0, 3.2]
A11 = [0.1, 0.3, 0.5, 0.7, 0.9]
RHO = [0.1, 0.3, 0.5, 0.7, 0.9]

THREE = ["plis_hmm", "bh", "adadetect"]
FOUR = [*THREE, "plis_two_group"]
WRONG = {"1": HMM(0.95, 0.7, 1.8, 1), "2": HMM(0.95, 0.3, 3.6, 1)}
MISSPECIFIED = {
    base + name: {"method": method, "model": model}
    for base, method in (("plis", "plis_hmm"), ("lis", "lis"))
    for name, model in WRONG.items()
}
DERANDOMIZED = {"plis_two_group": "plis_two_group"} | {
    f"N{runs}_{share}a": {
        "method": "derandomized", "model": "two_group", "runs": runs, "run_alpha": share * 0.05,
    }
    for share in (0.5, 1, 1.2)
    for runs in (30, 60)
}  # fmt: skip
BASELINES = {name: name for name in THREE} | {"plis_sum": {"baseline": "sum"}}
# Four bands along the covariate need more spline terms than the usual 6 to 10.
FLEXIBLE_ADAPT = {"adapt": "adapt", "adapt_df20": {"method": "adapt", "df": 20}}
RULES = ["plis_hmm", "plis_cbh", "plis_sym"]
EQUICORRELATED = {"noise": "equicorrelated", "null_samples": True}
AUTOREGRESSIVE = {"noise": "ar1", "null_samples": True}


class Experiment(NamedTuple):
    """AdaPT runs only where `adapt` overrides the grid, because a fit takes seconds."""

    scenario: str
    grid: dict[str, Any]
    methods: Any
    adapt: dict[str, Any] | None = None


EXPERIMENTS = {
    "4.1": Experiment("hmm", {"a11": A11}, FOUR, {"a11": [0.3, 0.9]}),
    "4.2": Experiment("decaying_hmm", {"mu": MU}, THREE),
    "4.3-wave": Experiment("covariate_wave", {"mu": MU}, [*FOUR, "lis"], {"mu": [2.6]}),
    "4.3-blocks": Experiment(
        "covariate_blocks", {"pi": [0.1, 0.2, 0.3, 0.4]}, [*FOUR, "lis"], {"pi": [0.3]}
    ),
    "E.1-mu": Experiment("hmm", {"mu": MU, "a11": 0.5}, MISSPECIFIED),
    "E.1-a11": Experiment("hmm", {"a11": A11, "mu": 2.5}, MISSPECIFIED),
    "E.2": Experiment("hmm", {"mu": MU, "a11": [0.3, 0.5, 0.8]}, FOUR, {"mu": [2.6], "a11": [0.8]}),
    "E.3-periodic": Experiment("periodic_hmm", {"mu": MU}, THREE),
    "E.3-two-layer-mu": Experiment("two_layer", {"mu": MU}, THREE),
    "E.3-two-layer-c": Experiment("two_layer", {"c": [0.1, 0.2, 0.3, 0.4, 0.5]}, THREE),
    "E.3-renewal-mu": Experiment("renewal", {"mu": MU}, THREE),
    "E.3-renewal-lambda": Experiment("renewal", {"lambda": [1, 2, 3, 4, 5]}, THREE),
    "E.4-mu": Experiment("hmm", {"mu": MU, "rho": 0.4, **EQUICORRELATED}, FOUR, {"mu": [2.6]}),
    "E.4-rho": Experiment("hmm", {"rho": RHO, "a11": [0.8, 0.5], **EQUICORRELATED}, FOUR),
    "E.5-mu": Experiment("hmm", {"mu": MU, "rho": 0.5, **AUTOREGRESSIVE}, FOUR, {"mu": [2.6]}),
    "E.5-rho": Experiment("hmm", {"rho": RHO, "mu": 2.8, **AUTOREGRESSIVE}, FOUR),
    "E.6": Experiment("two_group", {"mu": [2.2, 2.6, 3.0, 3.4]}, DERANDOMIZED),
    "E.7-two-layer": Experiment("two_layer", {"mu": MU, "c": 0.4}, BASELINES),
    "E.7-hmm": Experiment("hmm", {"a11": A11}, BASELINES),
    "E.8-mu": Experiment("hmm", {"mu": MU, "a00": 0.9}, RULES),
    "E.8-a11": Experiment("hmm", {"a11": A11, "a00": 0.6, "mu": 3.0}, RULES),
}


def run(name: str, settings: argparse.Namespace) -> pd.DataFrame:
    experiment = EXPERIMENTS[name]
    grid = experiment.grid
    if settings.quick:
        grid = {key: v[:2] if isinstance(v, list) else v for key, v in grid.items()}
    parts = [(grid, experiment.methods, settings.reps, "main")] if settings.reps else []
    if experiment.adapt and settings.adapt_reps:
        adapt = FLEXIBLE_ADAPT if experiment.scenario.startswith("covariate") else ["adapt"]
        parts.append((grid | experiment.adapt, adapt, settings.adapt_reps, "adapt"))
    tables = [
        run_study(
            experiment.scenario,
            points,
            methods,
            reps=reps,
            seed=SEED,
            n_jobs=settings.jobs,
            checkpoint=None if settings.quick else settings.out / "state" / f"{name}-{part}-{reps}",
        )
        for points, methods, reps, part in parts
    ]
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="experiments that start so; by default all")
    parser.add_argument("--out", type=Path, default=Path("build/paper"))
    parser.add_argument("--reps", type=int, default=200)
    parser.add_argument("--adapt-reps", type=int, default=15, help="0 leaves AdaPT out")
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--quick", action="store_true", help="2 replications, 2 values, no AdaPT")
    settings = parser.parse_args()
    if settings.quick:
        settings.reps, settings.adapt_reps, settings.jobs = 2, 0, 1
    if settings.adapt_reps:
        try:
            load_adapt()
        except ImportError as error:
            print(f"AdaPT is left out. {error}", file=sys.stderr)
            settings.adapt_reps = 0
    matplotlib.use("Agg")
    from matplotlib import pyplot

    settings.out.mkdir(parents=True, exist_ok=True)
    for name in EXPERIMENTS:
        if name.startswith(tuple(settings.names) or "") and len(table := run(name, settings)):
            table.to_csv(settings.out / f"{name}.csv", index=False)
            figure = plot_study(table)
            figure.suptitle(f"{name}: {EXPERIMENTS[name].scenario}")
            figure.savefig(settings.out / f"{name}.png", dpi=90)
            pyplot.close(figure)
            print(f"{name}: wrote {settings.out / name}.csv and .png", flush=True)


if __name__ == "__main__":
    main()
