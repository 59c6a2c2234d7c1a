"""Keep the import paths of modules that have moved since a release.

Programs import from these paths, and stored pickles name them.
"""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

# Each old module with a public name, and the modules that hold its contents. An empty tuple marks
# an old folder, which is needed only to import the modules in it. Rows are never removed.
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


class _OldPathImporter:
    """An import hook that builds an old module from those that hold its contents.

    It is both the finder and the loader of Python's import protocol, which names its methods.
    """

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        """Claim the import of a module if it is an old one, and otherwise return None."""
        if name not in MOVED:
            return None
        is_folder = not MOVED[name]
        return ModuleSpec(name, self, is_package=is_folder)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Return None, which asks Python for an ordinary empty module."""
        return None

    def exec_module(self, module: ModuleType) -> None:
        """Copy the names of the new modules into the old one."""
        for new_path in MOVED[module.__name__]:
            new_module = importlib.import_module(f"plis_core.{new_path}")
            for name, value in vars(new_module).items():
                if not name.startswith("__"):
                    setattr(module, name, value)


def install() -> None:
    """Register the import hook last, so that it is asked only for modules that do not exist."""
    sys.meta_path.append(_OldPathImporter())
