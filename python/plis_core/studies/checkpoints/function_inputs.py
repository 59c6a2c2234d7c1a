"""Find, from its bytecode, what a user's function reads besides its arguments.

The function is never run. What is found here enters the digests of stored checkpoints, so it may
not change.
"""

import contextlib
import dis
from collections import deque
from types import FunctionType, ModuleType
from typing import Any, NamedTuple

from plis_core._compat import checkpoint_format_1
from plis_core.studies.checkpoints.ownership import is_user_defined, may_be_user_defined

# Through these functions and attributes, and those that begin with "read_", code can get data that
# cannot be known without running it.
_OPAQUE_READERS = {
    *("open", "load", "loadtxt", "genfromtxt", "fromfile", "memmap", "loadmat", "open_dataset"),
    *("File", "Dataset", "environ", "getenv", "globals", "eval", "exec", "input", "import_module"),
}


class FunctionInputs(NamedTuple):
    """What a function reads from outside.

    Attributes:
        variables: By name, the variables of its closure, its globals, and the attributes of the
            user's modules that it uses. The last have names such as "settings.threshold".
        texts: Every name and text constant in its code. Any of them may be a file's path.
        unchecked: What it may also read but cannot be followed, in words for a warning.
        unchecked_in_format_1: The names of the variables that checkpoints of format 1 overlooked.
    """

    variables: dict[str, Any]
    texts: set[str]
    unchecked: set[str]
    unchecked_in_format_1: set[str]


def function_inputs(function: FunctionType) -> FunctionInputs:
    """Collect what a function, or any function nested in it, reads from outside."""
    bytecode = list(checkpoint_format_1.instructions(function.__code__))
    texts = {step.argval for step in bytecode if isinstance(step.argval, str)}
    loaded_names = _operands(bytecode, "LOAD_GLOBAL", "LOAD_NAME")

    variables = closure_variables(function)
    for name in loaded_names & function.__globals__.keys():
        variables[name] = function.__globals__[name]

    unchecked_in_format_1 = set()
    for module, name in _used_module_attributes(variables, texts):
        variables[f"{module.__name__}.{name}"] = vars(module)[name]
        unchecked_in_format_1.add(name)
    unchecked_in_format_1 |= checkpoint_format_1.overlooked_variables(variables)

    unchecked = _unchecked_inputs(bytecode, loaded_names)
    return FunctionInputs(variables, texts, unchecked, unchecked_in_format_1)


def closure_variables(function: FunctionType) -> dict[str, Any]:
    """Return, by name, the variables that a function takes from the functions around it."""
    cells = function.__closure__ or ()
    variables = {}
    for name, cell in zip(function.__code__.co_freevars, cells, strict=True):
        with contextlib.suppress(ValueError):  # The variable has no value yet.
            variables[name] = cell.cell_contents
    return variables


def _operands(bytecode: list[dis.Instruction], *operations: str) -> set[str]:
    """Return the names that the instructions with these operations act on."""
    return {step.argval for step in bytecode if step.opname in operations}


def _used_module_attributes(
    variables: dict[str, Any], texts: set[str]
) -> list[tuple[ModuleType, str]]:
    """List the attributes of the user's modules that a function may use, as (module, name).

    An attribute counts as used if its name occurs anywhere in the function's code. The search is
    breadth first. It starts from the modules among the `variables`, and goes on to those that are
    themselves used attributes, as in `project.settings.threshold`.
    """
    known_modules = [value for value in variables.values() if _is_user_module(value)]
    pending = deque(known_modules)
    used = []
    while pending:
        module = pending.popleft()
        for name in texts & vars(module).keys():
            used.append((module, name))
            attribute = vars(module)[name]
            if _is_user_module(attribute) and attribute not in known_modules:
                known_modules.append(attribute)
                pending.append(attribute)
    return used


def _is_user_module(value: Any) -> bool:
    """Tell whether a value is a module of the user's."""
    return isinstance(value, ModuleType) and is_user_defined(value)


def _unchecked_inputs(bytecode: list[dis.Instruction], loaded_names: set[str]) -> set[str]:
    """Describe the inputs that cannot be followed: imports inside a function, and opaque reads."""
    unchecked = set()
    for module_name in _operands(bytecode, "IMPORT_NAME"):
        if may_be_user_defined(module_name):
            unchecked.add(f"the module {module_name}")
    for name in loaded_names | _operands(bytecode, "LOAD_ATTR", "LOAD_METHOD"):
        if name in _OPAQUE_READERS or name.startswith("read_"):
            unchecked.add(f"whatever {name} gives")
    return unchecked
