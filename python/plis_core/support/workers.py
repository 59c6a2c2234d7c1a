"""Run independent tasks on parallel workers, and show their progress."""

import itertools
import sys
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

from plis_core.support.extras import require

_Item = TypeVar("_Item")

# For a backend that is given its tasks in batches. Larger batches leave the workers idle less
# often, and smaller ones report progress and write checkpoints more often.
_TASKS_PER_WORKER = 8
# A progress bar that was not asked for appears only after this many seconds.
_PROGRESS_DELAY = 1


def parallel_map(
    function: Callable[..., _Item],
    tasks: Iterable[tuple[Any, ...]],
    n_jobs: int | None,
    prefer: str | None = None,
) -> Iterator[_Item]:
    """Yield `function(*task)` for each task, in the order of the tasks.

    Args:
        function: What to call.
        tasks: The positional arguments of each call.
        n_jobs: The number of joblib's workers. 1 runs the tasks here, and needs no joblib. None
            leaves the number to joblib's configuration, which cannot have been set unless joblib
            is loaded.
        prefer: joblib's hint for choosing a backend, such as "threads".
    """
    if n_jobs == 1 or (n_jobs is None and "joblib" not in sys.modules):
        yield from (function(*task) for task in tasks)
        return

    joblib = require("joblib", "`n_jobs` other than 1")
    calls = (joblib.delayed(function)(*task) for task in tasks)
    backend, _ = joblib.parallel.get_active_backend(prefer)
    if backend.supports_return_generator:
        yield from joblib.Parallel(n_jobs=n_jobs, prefer=prefer, return_as="generator")(calls)
        return

    # Batches keep checkpoints and progress going where a backend returns everything at once.
    with joblib.Parallel(n_jobs=n_jobs) as parallel:
        while True:
            # A cluster may add or lose workers between batches.
            batch_size = _TASKS_PER_WORKER * joblib.effective_n_jobs(n_jobs)
            batch = list(itertools.islice(calls, batch_size))
            if not batch:
                return
            yield from parallel(batch)


def stop_workers() -> None:
    """End the processes that joblib keeps for its next call."""
    if "joblib" in sys.modules:
        loky = require("joblib.externals.loky", "`n_jobs` other than 1")
        executor = loky.get_reusable_executor(reuse=True)
        # joblib's subclass of the executor has `terminate`, which also removes temporary folders.
        stop = getattr(executor, "terminate", executor.shutdown)
        stop()


def with_progress(
    items: Iterable[_Item], total: int, label: str, progress: bool | None
) -> Iterator[_Item]:
    """Pass the items on, and show how many have passed: by tqdm, or else by a plain counter.

    Args:
        items: What to iterate over.
        total: How many items there are.
        label: The text before the count.
        progress: Whether to show progress. None shows it in a terminal or a notebook.
    """
    if progress is not None and not isinstance(progress, bool):
        raise TypeError("`progress` must be true, false or unset.")
    is_shown = _is_interactive() if progress is None else progress
    if not is_shown:
        return iter(items)
    try:
        tqdm = require("tqdm", "A progress bar").tqdm
    except ImportError:
        return _with_counter(items, total, label)
    delay = 0 if progress else _PROGRESS_DELAY
    bar: Iterable[_Item] = tqdm(items, label, total, leave=False, delay=delay)
    return iter(bar)


def _is_interactive() -> bool:
    """Return whether this runs in a notebook, or writes its messages to a terminal."""
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


def _with_counter(items: Iterable[_Item], total: int, label: str) -> Iterator[_Item]:
    """Pass the items on, and keep a count of them on one line of the standard error stream."""
    for n_done, item in enumerate(items, 1):
        line_end = "\n" if n_done == total else ""
        sys.stderr.write(f"\r{label}: {n_done}/{total}{line_end}")
        yield item
