"""Keep Python from writing compiled files into R's library."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.machinery import SOURCE_SUFFIXES, FileFinder, SourceFileLoader
from pathlib import Path
from typing import Any

_CORE = str(Path(__file__).parents[1])


class _Loader(SourceFileLoader):
    def set_data(self, *args: Any, **kwargs: Any) -> None:
        return None


def _finder(folder: str) -> FileFinder:
    if not folder.startswith(_CORE):
        raise ImportError
    return FileFinder(folder, (_Loader, SOURCE_SUFFIXES))


def stop_writing() -> None:
    """For the modules that load later. Those of other packages are compiled as usual."""
    sys.path_hooks.insert(0, _finder)
    for folder in [name for name in sys.path_importer_cache if name.startswith(_CORE)]:
        del sys.path_importer_cache[folder]


@contextmanager
def none_from_workers() -> Iterator[None]:
    name = "PYTHONDONTWRITEBYTECODE"
    was_set = bool(os.environ.get(name))
    os.environ[name] = os.environ.get(name) or "1"
    try:
        yield
    finally:
        if not was_set:
            del os.environ[name]
