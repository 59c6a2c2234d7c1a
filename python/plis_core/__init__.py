from plis_core._version import __version__
from plis_core.errors import PlisWarning

__all__ = ["PlisWarning", "__version__"]
