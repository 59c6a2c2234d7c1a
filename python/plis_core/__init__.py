"""PLIS: false discovery rate control for signals that cluster (Zhao and Sun, JASA 2025).

Start with `plis`. `plis_core.studies` compares it with other methods.
"""

import importlib
from types import ModuleType

from plis_core._version import __version__
from plis_core.decisions import (
    MirrorProcess,
    conformal_qvalues,
    ebh,
    mirror_process,
    plis_evalues,
    plis_threshold,
)
from plis_core.derandomized import derandomized_plis
from plis_core.errors import PlisWarning
from plis_core.masking import Masked
from plis_core.models.field import Graph, Lattice
from plis_core.models.hmm import HMM
from plis_core.models.protocol import FittedModel, ModelFit, WorkingModel
from plis_core.models.two_group import TwoGroup
from plis_core.procedure import Scores, plis, plis_scores
from plis_core.regions import Region
from plis_core.result import DerandomizedResult, Discoveries, PlisResult

__all__ = [
    "HMM",
    "DerandomizedResult",
    "Discoveries",
    "FittedModel",
    "Graph",
    "Lattice",
    "Masked",
    "MirrorProcess",
    "ModelFit",
    "PlisResult",
    "PlisWarning",
    "Region",
    "Scores",
    "TwoGroup",
    "WorkingModel",
    "__version__",
    "conformal_qvalues",
    "derandomized_plis",
    "ebh",
    "mirror_process",
    "plis",
    "plis_evalues",
    "plis_scores",
    "plis_threshold",
]


def __getattr__(name: str) -> ModuleType:
    """Load `plis_core.studies` on first use, which keeps the import quick."""
    if name == "studies":
        return importlib.import_module("plis_core.studies")
    raise AttributeError(f"module 'plis_core' has no attribute {name!r}")
