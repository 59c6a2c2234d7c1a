"""Programs keep working: nothing in `stored/interface.json` may go or change.

To record additions, run this file as a script. It refuses to record a break.
"""

import dataclasses
import inspect
import json
import subprocess
import sys
from pathlib import Path

import plis_core
from plis_core import studies

SNAPSHOT = Path(__file__).with_name("stored") / "interface.json"


def arguments(function):
    for position, p in enumerate(inspect.signature(function).parameters.values()):
        place = p.kind.name if p.kind is not p.POSITIONAL_OR_KEYWORD else f"at {position}"
        yield f"{p.name} {place}" + ("" if p.default is p.empty else f" = {p.default!r}")


def members(cls):
    names = {name for name in dir(cls) if not name.startswith("_")} - set(dir(Warning))
    if dataclasses.is_dataclass(cls):
        names |= {field.name for field in dataclasses.fields(cls)}
    for name in sorted(names):
        yield f".{name}"
        if inspect.isfunction(member := getattr(cls, name, None)):
            yield from (f".{name}: {argument}" for argument in arguments(member))


def facts(value):
    if inspect.isfunction(value):
        return list(arguments(value))
    if inspect.isclass(value):
        is_model = dataclasses.is_dataclass(value) and hasattr(value, "fit")
        return [*members(value), *(arguments(value) if is_model else ())]
    return list(value) if isinstance(value, tuple) else []


def interface():
    found = {
        f"{module.__name__}.{name}": facts(getattr(module, name))
        for module in (plis_core, studies)
        for name in module.__all__
    }
    data = studies.simulate("hmm", m=100, seed=1)
    return found | {
        "Masked.structure": facts(plis_core.Structure),
        "to_frame columns": list(plis_core.plis(data.x, seed=1).to_frame()),
        "compare columns": list(studies.compare(data.x, truth=data.truth, seed=1)),
        "run_study columns": list(studies.run_study("hmm", None, "bh", reps=2, seed=1)),
    }


def breaks(released, current):
    gone = [name for name in released if name not in current]
    return gone + [
        f"{name}: {fact}"
        for name in released.keys() & current.keys()
        for fact in released[name]
        if fact not in current[name]
    ]


def test_nothing_released_has_gone_or_changed():
    assert breaks(json.loads(SNAPSHOT.read_text()), interface()) == []


def test_additions_are_recorded():
    assert breaks(interface(), json.loads(SNAPSHOT.read_text())) == []


def test_the_main_job_imports_no_extra():
    program = "import sys, plis_core; plis_core.plis([0.5, -1, 2]); print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", program], text=True).split())
    heavy = {"pandas", "matplotlib", "sklearn", "hmmlearn", "joblib", "tqdm", "rpy2", "scipy.stats"}
    assert "plis_core" in loaded
    assert loaded & heavy == set()


if __name__ == "__main__":
    if broken := breaks(json.loads(SNAPSHOT.read_text()), interface()):
        sys.exit("\n".join(["These would break programs:", *broken]))
    SNAPSHOT.write_text(json.dumps(interface(), indent=1) + "\n")
