"""Spread independent tasks over workers, and show progress to someone who is watching."""

import itertools
import sys
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

from plis_core.support.extras import require

_Item = TypeVar("_Item")


def parallel_map(
    function: Callable[..., _Item],
    tasks: Iterable[tuple[Any, ...]],
    n_jobs: int | None,
    prefer: str | None = None,
) -> Iterator[_Item]:
    """Yield function(*task) for each task in order.

    None leaves the number of jobs to joblib's configuration, which cannot have been set unless
    joblib is loaded.
    """
    if n_jobs == 1 or (n_jobs is None and "joblib" not in sys.modules):
        yield from (function(*task) for task in tasks)
        return
    joblib = require("joblib", "`n_jobs` other than 1")
    calls = (joblib.delayed(function)(*task) for task in tasks)
    if joblib.parallel.get_active_backend(prefer)[0].supports_return_generator:
        yield from joblib.Parallel(n_jobs=n_jobs, prefer=prefer, return_as="generator")(calls)
        return
    # Rounds keep checkpoints and progress going where a backend returns everything at once.
    with joblib.Parallel(n_jobs=n_jobs) as parallel:
        while batch := list(itertools.islice(calls, 8 * joblib.effective_n_jobs(n_jobs))):
            yield from parallel(batch)


def stop_workers() -> None:
    """End the processes that joblib keeps for its next call."""
    if "joblib" in sys.modules:
        loky = require("joblib.externals.loky", "`n_jobs` other than 1")
        executor = loky.get_reusable_executor(reuse=True)
        # joblib's own kind of executor also has temporary folders to remove.
        getattr(executor, "terminate", executor.shutdown)()


def with_progress(
    items: Iterable[_Item], total: int, label: str, progress: bool | None
) -> Iterator[_Item]:
    """Pass the items on, under a progress bar if asked or, by default, if the run is watched."""
    if progress is not None and not isinstance(progress, bool):
        raise TypeError("`progress` must be true, false or unset.")
    if not (_is_interactive() if progress is None else progress):
        return iter(items)
    try:
        tqdm = require("tqdm", "A progress bar").tqdm
    except ImportError:
        return _counted(items, total, label)
    bar: Iterable[_Item] = tqdm(items, label, total, leave=False, delay=0 if progress else 1)
    return iter(bar)


def _is_interactive() -> bool:
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


def _counted(items: Iterable[_Item], total: int, label: str) -> Iterator[_Item]:
    for done, item in enumerate(items, 1):
        sys.stderr.write(f"\r{label}: {done}/{total}" + "\n" * (done == total))
        yield item
