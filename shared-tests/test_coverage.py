"""The suite grows with the API: a public function, option or choice without a case fails here.

So does an option of a procedure that changes the result in none of its cases.
"""

import dataclasses
import inspect
import json
import re
from pathlib import Path

import numpy as np
import pytest
from cases import CASES, FUNCTIONS, run
from plis_core import studies
from plis_core.inputs import options
from plis_core.models.resolve import BUILT_IN

VALID = [case for case in CASES if not case.error]
CHOICES = {**options.CHOICES, "model": BUILT_IN, "scenario": studies.SCENARIOS}
PROCEDURES = (
    "plis", "derandomized_plis", "adaptive_plis", "conditional_plis", "plis_regions",
    "permutation_plis",
)  # fmt: skip
OPTIONS_WITHOUT_EFFECT = ("n_jobs", "progress")
# These fields repeat the arguments, so they would differ even if an option were ignored.
ECHOING_FIELDS = ("text", "methods", "alpha", "seed", "draws")


def values_of(argument):
    return [case.args[argument] for case in VALID if argument in case.args]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_argument_has_a_case(name):
    parameters = inspect.signature(FUNCTIONS[name]).parameters.values()
    named = {p.name for p in parameters if p.kind is not p.VAR_KEYWORD}
    assert named - {key for case in VALID if case.call == name for key in case.args} == set()


@pytest.mark.parametrize("argument", CHOICES)
def test_every_choice_has_a_case(argument):
    assert [choice for choice in CHOICES[argument] if choice not in values_of(argument)] == []


@pytest.mark.parametrize("name", BUILT_IN)
def test_every_parameter_of_a_model_has_a_case(name):
    models = [m for m in values_of("model") if isinstance(m, dict) and m["name"] == name]
    assert set(inspect.signature(BUILT_IN[name]).parameters) <= {k for m in models for k in m}


def test_every_method_has_a_case():
    used = json.dumps(values_of("methods"))
    # test_adapt.py covers AdaPT, which needs a package that few machines have.
    assert [name for name in studies.METHODS if f'"{name}"' not in used] == ["adapt"]


def test_every_r_function_is_reached():
    namespace = (Path(__file__).parents[1] / "r-package" / "NAMESPACE").read_text()
    reached = {*FUNCTIONS, "plis_simulate", "plis_compare", "plis_study", "model_custom"}
    reached |= {"plis_plan", "methods_text", "thresholded"}
    reached |= {"write_bed"} if any("bed" in run(case).fields for case in VALID) else set()
    reached |= {"signals_at_least" for case in VALID if "at_least" in run(case).fields}
    reached |= {f"model_{m['name']}" for m in values_of("model") if isinstance(m, dict)}
    assert set(re.findall(r"export\((\w+)\)", namespace)) - reached == {
        "install_plis",
        "as_granges",
    }


def is_changed_by(option, case):
    """Whether the case gives other numbers without this option, or cannot do without it."""
    with_option = run(case).fields
    other_arguments = {name: value for name, value in case.args.items() if name != option}
    without = run(dataclasses.replace(case, args=other_arguments))
    if without.error:
        return True
    compared = (with_option.keys() | without.fields.keys()) - set(ECHOING_FIELDS)
    try:
        for name in compared:
            np.testing.assert_equal(with_option.get(name), without.fields.get(name))
    except AssertionError:
        return True
    return False


@pytest.mark.parametrize("name", PROCEDURES)
def test_every_option_of_a_procedure_changes_a_result(name):
    ignored = []
    for option, parameter in inspect.signature(FUNCTIONS[name]).parameters.items():
        if parameter.default is parameter.empty or option in OPTIONS_WITHOUT_EFFECT:
            continue
        cases = [case for case in VALID if case.call == name and option in case.args]
        if not any(is_changed_by(option, case) for case in cases):
            ignored.append(option)
    assert ignored == []


@pytest.mark.parametrize("name", PROCEDURES)
def test_every_procedure_has_a_case_that_discovers_some_units_and_not_others(name):
    decisions = (run(case).fields["rejected"] for case in VALID if case.call == name)
    assert any(rejected.any() and not rejected.all() for rejected in decisions)
