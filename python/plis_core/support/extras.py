"""Optional dependencies, which are imported only when they are used."""

import importlib
import sys
from types import ModuleType
from typing import TYPE_CHECKING, Any

# Annotations can name these types without importing matplotlib or pandas at run time.
if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from pandas import DataFrame
else:
    Axes = Figure = DataFrame = Any

__all__ = ["Axes", "DataFrame", "Figure", "as_frame", "require"]

# What to give pip, where that is not simply the name that is imported.
_REQUIREMENTS = {"sklearn": "scikit-learn", "rpy2": '"rpy2>=3.5.17"'}


def require(module: str, purpose: str) -> ModuleType:
    """Import an optional module, or raise an ImportError that gives the install command.

    Args:
        module: Its full name, such as "matplotlib.pyplot".
        purpose: What needs it. The message begins with these words.
    """
    package = module.partition(".")[0]
    try:
        return importlib.import_module(module)
    except ImportError as error:
        requirement = _REQUIREMENTS.get(package, package)
        raise ImportError(
            f"{purpose} needs {package}, which could not be imported ({error}). "
            f"Install it with: {sys.executable} -m pip install {requirement}"
        ) from None


def as_frame(data: Any, purpose: str, **options: Any) -> DataFrame:
    """Return `pandas.DataFrame(data, **options)`, or say that `purpose` needs pandas."""
    pandas = require("pandas", purpose)
    frame: DataFrame = pandas.DataFrame(data, **options)
    return frame
