"""Read the cases, and run one through Python. README.md in this folder gives their format."""

import itertools
import json
import warnings
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from types import SimpleNamespace

import numpy as np
import pandas as pd
import plis_core
import xarray
from datasets import datasets
from plis_core import studies
from plis_core.models.resolve import BUILT_IN
from scipy import sparse, stats

FUNCTIONS = {
    name: getattr(module, name)
    for module in (plis_core, studies)
    for name in module.__all__
    if name.islower() and not name.startswith(("_", "plot_"))
}


@dataclass(frozen=True, eq=False)
class Case:
    group: str
    name: str
    call: str
    args: dict
    error: str | None = None
    warnings: tuple | None = ()
    exact: bool = True
    pinned: bool = True
    summary: str | None = None


def _expand(group, call, name, args=None, vary=None, each=({},), **expected):
    vary = vary or {}
    for row, values in itertools.product(each, itertools.product(*vary.values())):
        own = row.get("args", {}) | dict(zip(vary, values, strict=True))
        checks = expected | {key: value for key, value in row.items() if key != "args"}
        label = f"{name} {json.dumps(own)}" if own else name
        yield Case(f"{group}: {name}", label, call, (args or {}) | own, **checks)


CASES = [
    case
    for path in sorted((Path(__file__).parent / "cases").glob("*.json"))
    for entry in json.loads(path.read_text(encoding="utf-8"))
    for case in _expand(path.stem, **entry)
]


class Custom:
    """Named as R names a model of the user's, so that the summaries match."""

    def fit(self, masked):
        w = masked.baseline
        around = np.append(w[1:], 0) + np.append(0, w[:-1])
        return SimpleNamespace(log_odds=lambda z: z + around / 4)


OWN = {
    "model": Custom(),
    "method": lambda x, alpha: x > 2.5,
    "failing": lambda x, alpha: x,
    "generator": lambda seed, mu: vars(studies.simulate("hmm", m=200, mu=mu, seed=seed)),
}


def _model(name, **parameters):
    if name != "hmmlearn":
        return BUILT_IN[name](**parameters)
    from hmmlearn import hmm

    return getattr(hmm, parameters.pop("estimator"))(**parameters)


def _sparse(edges):
    return sparse.coo_array((np.ones(len(edges)), edges.T), shape=(400, 400))


def _labelled(values, **labels):
    return xarray.DataArray(values, {n: v for n, v in labels.items() if v is not None}, [*labels])


BUILDERS = {
    "labelled": _labelled,
    "frame": lambda **columns: pd.DataFrame(columns),
    "weights": dict,
    "assays": lambda **assays: xarray.Dataset({n: (("row", "unit"), v) for n, v in assays.items()}),
    "model": _model,
    "t": lambda df: stats.t(df),
    "factor": lambda values: pd.Categorical(values),
    "edges": lambda edges: edges,
    "sparse": _sparse,
    "replicates": plis_core.replicate_tests,
    "own": lambda name: OWN[name],
}


def build(value, folder=None):
    if isinstance(value, str) and value.startswith("@"):
        return datasets()[value[1:]]
    if isinstance(value, dict):
        fields = {key: build(item, folder) for key, item in value.items() if key != "$"}
        if value.get("$") == "folder":
            return folder
        return BUILDERS[value["$"]](**fields) if "$" in value else fields
    return value


def _region_fields(result):
    table = result.region_table()
    names = {"start_position", "end_position", "sign", "peak", "p", "q"} & set(table)
    names |= {"threshold", "p_fwer", "signals_at_least", "effect"} & set(table)
    names |= {"region", "peak_statistic", "df", "df1", "df2"} & set(table)
    names |= {name for name in table if name.startswith("extent")}
    fields = {f"region_{name}": table[name].to_numpy() for name in names}
    if hasattr(result, "signals_at_least"):
        fields |= {"p_any": result.p_any, "at_least": result.signals_at_least(result.x > 2)}
    if result.segment_labels == ["chr1", "chr2"]:
        with TemporaryDirectory() as folder:
            result.to_bed(path := Path(folder) / "regions.bed")
            fields["bed"] = path.read_text()
    return fields


def _fields(value):
    """What both languages must agree on, under R's names, with positions from 1."""
    if isinstance(value, plis_core.AnovaResult):
        fields = _fields(value.to_frame())
        for term, result in value.items():
            own = _fields(result) | {"x": result.x}
            fields |= {f"{term}.{n}": own[n] for n in ("x", "qvalues", "region_labels", "text")}
        return fields | {"text": value.summary(), "methods": value.methods_text()}
    if isinstance(value, plis_core.Discoveries):
        names = ["rejected", "evalues", "qvalues", "sx", "sy", "threshold", "calibration"]
        names += ["frequency", "alpha", "seed", "region_labels", "draws", "design_effect"]
        regions = value.regions
        kept = {name: v for name in names if (v := getattr(value, name, None)) is not None}
        return (
            kept
            | _region_fields(value)
            | {
                "estimates": [row.estimate for row in value.diagnostics],
                "text": value.summary(),
                "methods": value.methods_text(),
                "thresholded": value.thresholded(),
                "region_size": [region.size for region in regions],
                "region_start": [np.atleast_1d(region.start)[0] + 1 for region in regions],
            }
        )
    if isinstance(value, plis_core.ReplicateTests):
        names = ["z", "df", "estimate", "se", "statistic", "p"]
        return {name: getattr(value, name) for name in names} | {"text": repr(value)}
    if isinstance(value, pd.DataFrame):
        return {name: value[name].tolist() for name in value if name != "seconds"}
    if isinstance(value, studies.Simulation):
        graph = None if value.graph is None else value.graph + 1
        return {
            name: v
            for name, v in (vars(value) | {"graph": graph, "replicates": None}).items()
            if v is not None
        }
    return value._asdict() if isinstance(value, tuple) else {"value": value}


@cache
def run(case):
    """The case's fields, warnings and error."""
    fields, error = {}, None
    with warnings.catch_warnings(record=True) as caught, TemporaryDirectory() as folder:
        warnings.simplefilter("always", plis_core.PlisWarning)
        try:
            fields = _fields(FUNCTIONS[case.call](**build(case.args, folder)))
        except (ValueError, TypeError) as raised:
            error = str(raised)
    return SimpleNamespace(fields=fields, error=error, warnings=[str(w.message) for w in caught])
