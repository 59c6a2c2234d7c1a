"""The paper's application: find closed eyes in channel F7 of the EEG Eye State data.

The data are Oliver Roesler's, from the UCI Machine Learning Repository. Each window of 1,500
records is tested against the eyes-open records outside it. The noise is strongly autocorrelated,
so the guarantee does not hold here, and the output shows what that costs.
"""

import argparse
import io
import sys
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from plis_core import PlisWarning
from plis_core.studies import compare, plot_comparison
from scipy.io import arff

WINDOW = 1500
PAPER_START = 188
RANDOMISED = ["plis_hmm", "plis_two_group", "adadetect"]


def read_channel(path: Path) -> tuple[Any, Any]:
    """Channel F7, and whether the eyes were closed."""
    try:
        content = path.read_bytes()
        encoding = "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
        records, _ = arff.loadarff(io.StringIO(content.decode(encoding, "replace"), newline=None))
        values, labels = records["F7"].astype(float), records["eyeDetection"].astype(int)
    except (OSError, ValueError, IndexError, StopIteration) as error:
        sys.exit(f"{path} is no ARFF file with the attributes F7 and eyeDetection. {error}")
    if np.count_nonzero(labels == 0) < 2 * WINDOW + 10:
        sys.exit(f"{path} has too few eyes-open records: {2 * WINDOW + 10} are needed.")
    return values, labels == 1


def compare_window(values: Any, closed: Any, start: int, methods: list[str], seed: int) -> Any:
    """The comparison on one window, with a column that says whether the product warned."""
    inside = np.zeros(values.size, dtype=bool)
    inside[start : start + WINDOW] = True
    nulls = values[~inside & ~closed]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", PlisWarning)
        table = compare(
            values[inside], 0.05, methods, truth=closed[inside], null_samples=nulls, seed=seed
        )
    table["warning"] = "\n".join(str(warning.message) for warning in caught)
    return table


def over_seeds(values: Any, closed: Any, start: int, seeds: int, fixed: list[str]) -> Any:
    """BH and AdaPT draw no random numbers, so they run once."""
    methods = [RANDOMISED + fixed] + [RANDOMISED] * (seeds - 1)
    tables = [compare_window(values, closed, start, m, seed) for seed, m in enumerate(methods)]
    return pd.concat(tables).assign(records=f"{start + 1}-{start + WINDOW}"), tables[0]


def spread(values: Any) -> str:
    low, middle, high = np.quantile(values, [0, 0.5, 1])
    return f"mean {np.mean(values):.3g}, median {middle:.3g}, range {low:.3g} to {high:.3g}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("path", type=Path, help="the ARFF file")
    parser.add_argument("--seeds", type=int, default=50)
    parser.add_argument("--no-adapt", action="store_true", help="leave out AdaPT, which is slow")
    parser.add_argument("--figure", type=Path, help="draw the paper's window at seed 0")
    settings = parser.parse_args()
    values, closed = read_channel(settings.path)
    fixed = ["bh"] if settings.no_adapt else ["bh", "adapt"]
    try:
        paper, first = over_seeds(values, closed, PAPER_START, settings.seeds, fixed)
    except ImportError as error:
        sys.exit(f"{error}\nOr run this with --no-adapt.")
    print(f"Lag-1 autocorrelation of F7's ranks: {pd.Series(values).rank().autocorr():.2f}")
    print(f"Records {paper.records.iloc[0]}, over {settings.seeds} seeds:")
    for method, rows in paper.groupby("method", sort=False):
        print(
            f"  {method}\n    discoveries: {spread(rows.discoveries)}\n    FDP: {spread(rows.fdp)}"
        )
    print(f"\nWarnings:\n{first.warning[0] or 'none'}")
    if settings.figure:
        plot_comparison(first).savefig(settings.figure, dpi=90)

    last = values.size - WINDOW
    starts = sorted({*range(0, last + 1, WINDOW), last})
    every = pd.concat(over_seeds(values, closed, s, settings.seeds, fixed)[0] for s in starts)
    means = every.groupby(["records", "method"], sort=False)[["discoveries", "fdp"]].mean()
    cells = means.apply(lambda row: f"{row.discoveries:.0f} ({row.fdp:.2f})", axis=1).unstack(
        sort=False
    )
    cells["closed"] = [closed[start : start + WINDOW].sum() for start in starts]
    cells["warned"] = (every.warning != "").groupby(every.records, sort=False).mean()
    print(f"\nEvery window, mean discoveries (mean FDP):\n{cells.to_string()}")


if __name__ == "__main__":
    main()
