"""Modules that a release had and that have moved. Stored pickles and programs still name them."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

# Each old module with a public name, and the modules that now hold its contents. Rows are never
# removed.
MOVED: dict[str, tuple[str, ...]] = {
    "plis_core.calibration": (),
    "plis_core.calibration.masking": ("models.masking",),
    "plis_core.decisions": ("fdr.conformal", "fdr.bh"),
    "plis_core.derandomized": ("procedures.published.derandomized",),
    "plis_core.errors": ("support.errors",),
    "plis_core.masking": ("models.masking",),
    "plis_core.plots.studies": ("studies.plots",),
    "plis_core.procedure": ("procedures.published.plis", "procedures.published.scores"),
    "plis_core.procedures.adjust": ("procedures.adaptive.adjust",),
    "plis_core.procedures.derandomized": ("procedures.published.derandomized",),
    "plis_core.procedures.plis": ("procedures.published.plis",),
    "plis_core.procedures.replicates": ("replicates.procedure",),
    "plis_core.procedures.scores": ("procedures.published.scores",),
    "plis_core.regions": ("results.regions",),
    "plis_core.replicates.testing": ("replicates.procedure",),
    "plis_core.result": ("results.discoveries", "procedures.published.result"),
    "plis_core.results.adaptive": ("procedures.adaptive.result",),
    "plis_core.results.conditional": ("procedures.conditional.result",),
    "plis_core.results.plis": ("procedures.published.result",),
    "plis_core.results.tested_regions": ("procedures.regions.result",),
    "plis_core.selection": (),
    "plis_core.selection.decisions": ("fdr.conformal", "fdr.bh"),
    "plis_core.structure": ("inputs.structure",),
    "plis_core.studies.checkpoint": ("studies.checkpoints.folder",),
    "plis_core.studies.study": ("studies.simulation_study",),
}


class _OldPaths:
    """An import hook that builds an old module from the new ones."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        if name not in MOVED:
            return None
        return ModuleSpec(name, self, is_package=not MOVED[name])  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        for home in MOVED[module.__name__]:
            contents = vars(importlib.import_module(f"plis_core.{home}"))
            vars(module).update({k: v for k, v in contents.items() if not k.startswith("__")})


def install() -> None:
    sys.meta_path.insert(0, _OldPaths())
