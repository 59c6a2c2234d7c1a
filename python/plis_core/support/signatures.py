"""Let one function take another's options without declaring them again."""

import inspect
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def keywords_of(function: Callable[..., Any]) -> dict[str, inspect.Parameter]:
    """Return the function's keyword-only parameters, by name."""
    return {
        name: parameter
        for name, parameter in inspect.signature(function).parameters.items()
        if parameter.kind is parameter.KEYWORD_ONLY
    }


def takes_options_of(
    source: Callable[..., Any], but: str
) -> Callable[[Callable[_Arguments, _Result]], Callable[_Arguments, _Result]]:
    """Make a decorator that spells out a function's `**options` in its signature.

    Help, editors and the studies read that signature. The function's behaviour does not change.

    Args:
        source: The function whose keyword-only parameters the options are.
        but: The name of one such parameter to leave out.
    """

    def spell_out(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
        signature = inspect.signature(function)
        declared = {
            name: parameter
            for name, parameter in signature.parameters.items()
            if parameter.kind is not parameter.VAR_KEYWORD
        }
        borrowed = [
            parameter
            for name, parameter in keywords_of(source).items()
            if name not in declared and name != but
        ]
        parameters = [*declared.values(), *borrowed]
        vars(function)["__signature__"] = signature.replace(parameters=parameters)
        return function

    return spell_out
