"""Tell the user's code from that of installed libraries.

The user's code is part of a design, and an edit to it must be noticed. A library's code is not: it
changes from release to release, and checkpoints must outlive it.
"""

import sys
import sysconfig
from types import ModuleType
from typing import Any

# The folders of installed libraries are called "site-packages" or, on Debian, "dist-packages".
_INSTALLED_PATH_MARK = "-packages"
# These count as libraries wherever they lie, and whether or not they have been imported.
_KNOWN_LIBRARIES = ("plis_core", "numpy", "scipy", "pandas")


def is_user_defined(value: Any) -> bool:
    """Tell whether a module, a class or a function comes from the user's code."""
    if isinstance(value, ModuleType):
        module_name = value.__name__
    else:
        module_name = str(getattr(value, "__module__", None))
    package = module_name.partition(".")[0]
    if package == "plis_core":
        return False

    file = _file_of_module(module_name)
    if module_name == "__main__" or file is None:
        # The module's file says nothing, so its package decides.
        return package not in sys.stdlib_module_names and not _is_installed(package)
    is_in_standard_library = file.startswith(sysconfig.get_path("stdlib"))
    return _INSTALLED_PATH_MARK not in file and not is_in_standard_library


def may_be_user_defined(module_name: str) -> bool:
    """Tell, without importing it, whether a module of this name could be the user's."""
    package = module_name.partition(".")[0]
    if package in sys.stdlib_module_names or package in _KNOWN_LIBRARIES:
        return False
    return not _is_installed(package)


def _is_installed(package: str) -> bool:
    """Tell whether a package has been imported from a folder of installed libraries."""
    return package != "__main__" and _INSTALLED_PATH_MARK in str(_file_of_module(package))


def _file_of_module(module_name: str) -> str | None:
    """Return the file of a module, or None if it has none or has not been imported."""
    return getattr(sys.modules.get(module_name), "__file__", None)
