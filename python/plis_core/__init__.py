"""PLIS: false discovery rate control for signals that cluster (Zhao and Sun, JASA 2025).

The functions come in three tiers, by what their false discovery rate rests on.

1. The published method rests on the theorems of Zhao and Sun. Call `plis` or `derandomized_plis`,
   or build it from the stable array functions `plis_scores`, `plis_threshold`, `conformal_qvalues`
   and `ebh`, whose input comes from `plis_evalues`.
2. Three extensions have proofs in the manual, for z- or p-values with independent noise:
   `adaptive_plis`, `plis_adjust` and `plis_regions`.
3. Two extensions for correlated noise are supported by simulation. `permutation_plis` takes the
   result of `replicate_tests` for a study of subjects or samples, and some of its outputs are
   exact. `permutation_anova` repeats it for each term of a model. `conditional_plis` takes one map
   of z-values. They use neither the calibration values nor the mirror process of PLIS, so the
   theorems of Zhao and Sun do not cover them. A result's `methods_text()` says what to cite.

`plis_core.studies` compares methods and plans studies.
"""

import importlib
from types import ModuleType

from plis_core._compat import old_paths as _old_paths
from plis_core._version import __version__
from plis_core.diagnostics.check import Check, Diagnostics
from plis_core.fdr.bh import ebh
from plis_core.fdr.conformal import (
    MirrorProcess,
    conformal_qvalues,
    mirror_process,
    plis_evalues,
    plis_threshold,
)
from plis_core.inputs.replicates import ReplicateTests
from plis_core.inputs.structure import Structure
from plis_core.models.field import Graph, Lattice
from plis_core.models.hmm import HMM
from plis_core.models.masking import Masked
from plis_core.models.protocol import FittedModel, ModelFit, WorkingModel
from plis_core.models.two_group import TwoGroup
from plis_core.procedures.adaptive.adjust import plis_adjust
from plis_core.procedures.adaptive.procedure import adaptive_plis
from plis_core.procedures.adaptive.result import AdaptiveResult
from plis_core.procedures.conditional.procedure import conditional_plis
from plis_core.procedures.conditional.result import ConditionalResult
from plis_core.procedures.permutation.anova import permutation_anova
from plis_core.procedures.permutation.anova_result import AnovaResult
from plis_core.procedures.permutation.procedure import permutation_plis
from plis_core.procedures.permutation.result import PermutationResult, PermutedRegion
from plis_core.procedures.published.derandomized import derandomized_plis
from plis_core.procedures.published.plis import plis
from plis_core.procedures.published.result import DerandomizedResult, PlisResult
from plis_core.procedures.published.scores import Scores, plis_scores
from plis_core.procedures.regions.procedure import plis_regions
from plis_core.procedures.regions.result import RegionsResult
from plis_core.replicates.procedure import replicate_tests
from plis_core.results.discoveries import Discoveries
from plis_core.results.regions import DetailedRegion, Region
from plis_core.support.errors import PlisWarning
from plis_core.support.public import publish as _publish

__all__ = [
    "HMM",
    "AdaptiveResult",
    "AnovaResult",
    "Check",
    "ConditionalResult",
    "DerandomizedResult",
    "DetailedRegion",
    "Diagnostics",
    "Discoveries",
    "FittedModel",
    "Graph",
    "Lattice",
    "Masked",
    "MirrorProcess",
    "ModelFit",
    "PermutationResult",
    "PermutedRegion",
    "PlisResult",
    "PlisWarning",
    "Region",
    "RegionsResult",
    "ReplicateTests",
    "Scores",
    "Structure",
    "TwoGroup",
    "WorkingModel",
    "__version__",
    "adaptive_plis",
    "conditional_plis",
    "conformal_qvalues",
    "derandomized_plis",
    "ebh",
    "mirror_process",
    "permutation_anova",
    "permutation_plis",
    "plis",
    "plis_adjust",
    "plis_evalues",
    "plis_regions",
    "plis_scores",
    "plis_threshold",
    "replicate_tests",
]
_publish(globals())
_old_paths.install()


def __getattr__(name: str) -> ModuleType:
    """Load `plis_core.studies` and the old paths on first use, which keeps the import quick."""
    if name == "studies" or f"plis_core.{name}" in _old_paths.MOVED:
        return importlib.import_module(f"plis_core.{name}")
    raise AttributeError(f"module 'plis_core' has no attribute {name!r}")
