"""Tell the user's own code from that of installed libraries."""

import sys
import sysconfig
from types import ModuleType
from typing import Any


def is_own(value: Any) -> bool:
    """Whether it comes from the user's own code, and not from an installed library."""
    name = value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", None)
    package = str(name).partition(".")[0]
    if package == "plis_core":
        return False
    file = getattr(sys.modules.get(str(name)), "__file__", None)
    if name == "__main__" or file is None:
        return package not in sys.stdlib_module_names and not _is_installed(package)
    return not ("-packages" in file or file.startswith(sysconfig.get_path("stdlib")))


def _is_installed(package: str) -> bool:
    file = getattr(sys.modules.get(package), "__file__", None)
    return package != "__main__" and "-packages" in str(file)


def may_be_own(module: str) -> bool:
    package = module.partition(".")[0]
    is_known = package in (*sys.stdlib_module_names, "plis_core", "numpy", "scipy", "pandas")
    return not (is_known or _is_installed(package))
