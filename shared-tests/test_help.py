"""Every public function has complete help in both languages, and every function a docstring."""

import ast
import inspect
import re
from pathlib import Path

import plis_core
import pytest
from plis_core import studies

ROOT = Path(__file__).parents[1]
PUBLIC = {name: getattr(module, name) for module in (plis_core, studies) for name in module.__all__}
FUNCTIONS = {name: value for name, value in PUBLIC.items() if inspect.isfunction(value)}
METHODS = {
    f"{name}.{method}": function
    for name, value in PUBLIC.items()
    if inspect.isclass(value)
    for method, function in inspect.getmembers(value, inspect.isfunction)
    if not method.startswith("_") and function.__module__.startswith("plis_core")
}
R_TOPICS = [
    path for path in sorted((ROOT / "r-package/man").glob("*.Rd")) if path.stem != "plis-package"
]


def arguments_without_help(function):
    parameters = dict(inspect.signature(function).parameters)
    if "**options: The options of `plis`" in function.__doc__:
        parameters = parameters.keys() - inspect.signature(plis_core.plis).parameters.keys()
    names = [name for name in parameters if name != "self"]
    return [n for n in names if not re.search(rf"^ +\**{n}: ", function.__doc__, re.MULTILINE)]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_help_of_a_python_function_is_complete(name):
    text = inspect.getdoc(FUNCTIONS[name])
    sections = set(re.findall(r"^([A-Z][\w ]+):$", text, re.MULTILINE))
    assert sections >= {"Args", "Returns", "Notes", "References", "See Also", "Examples"}
    assert arguments_without_help(FUNCTIONS[name]) == []
    assert ">>> " in text
    pages = re.findall(r"\[docs/([\w-]+\.md)\]\(\1", text)
    assert pages
    assert all((ROOT / "docs" / page).exists() for page in pages)


def test_public_methods_describe_their_arguments():
    assert len(METHODS) > 50
    missing = {name: arguments_without_help(function) for name, function in METHODS.items()}
    assert {name: arguments for name, arguments in missing.items() if arguments} == {}


def test_signatures_show_the_names_of_types_and_not_their_expansions():
    signatures = {name: str(inspect.signature(f)) for name, f in (FUNCTIONS | METHODS).items()}
    assert [name for name, text in signatures.items() if "numpy." in text] == []


@pytest.mark.parametrize("path", R_TOPICS, ids=lambda path: path.stem)
def test_the_help_of_an_r_topic_is_complete(path):
    text = path.read_text(encoding="utf-8")
    sections = set(re.findall(r"^\\(\w+)\{", text, re.MULTILINE))
    assert sections >= {"arguments", "value", "references", "seealso", "examples"}
    assert sections & {"details", "section", "note"}
    pages = re.findall(r"\\file\{docs/([\w-]+\.md)\}", text)
    assert pages
    assert all((ROOT / "docs" / page).exists() for page in pages)


def test_private_functions_and_classes_have_docstrings_too():
    """Ruff checks only the public ones."""
    missing = []
    for path in (ROOT / "python/plis_core").rglob("*.py"):
        module = ast.parse(path.read_text(encoding="utf-8"))
        classes = [node for node in module.body if isinstance(node, ast.ClassDef)]
        for node in (node for scope in (module, *classes) for node in scope.body):
            is_definition = isinstance(node, ast.FunctionDef | ast.ClassDef)
            if is_definition and not node.name.startswith("__") and not ast.get_docstring(node):
                missing.append(f"{path.name}: {node.name}")
    assert missing == []
