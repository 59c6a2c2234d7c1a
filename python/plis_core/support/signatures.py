"""Let one function take another's options without declaring them again."""

import inspect
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def keywords_of(function: Callable[..., Any]) -> dict[str, inspect.Parameter]:
    """The arguments that can only be given by name."""
    parameters = inspect.signature(function).parameters
    return {name: p for name, p in parameters.items() if p.kind is p.KEYWORD_ONLY}


def takes_options_of(
    source: Callable[..., Any], but: str
) -> Callable[[Callable[_Arguments, _Result]], Callable[_Arguments, _Result]]:
    """Spell out `**options` in the signature, where help, editors and the studies look."""

    def spell_out(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
        signature = inspect.signature(function)
        own = {n: p for n, p in signature.parameters.items() if p.kind is not p.VAR_KEYWORD}
        taken = [p for name, p in keywords_of(source).items() if name not in (*own, but)]
        vars(function)["__signature__"] = signature.replace(parameters=[*own.values(), *taken])
        return function

    return spell_out
