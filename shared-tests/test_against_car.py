"""In both languages, each term of permutation_anova has the type II test of car::Anova."""

import itertools
import json
import subprocess
from pathlib import Path

import numpy as np
import plis_core
import pytest

pytestmark = pytest.mark.filterwarnings("ignore::plis_core.PlisWarning")
N_SUBJECTS = 48
BETWEEN = [
    "g * s",
    "g + s",
    "g * s * k",
    "g * x",
    "g * s + x",
    "g + s + k + g:k",
    "s * poly(x, 2)",
    "g * date",
]
# The terms between subjects, and those within them.
REPEATED = [("1", "a"), ("1", "a * b"), ("g", "a"), ("s", "b"), ("g * s", "a * b"), ("g + s", "a")]


def subjects(rng):
    """Every cell has a subject, and the others make the design unbalanced."""
    cells = np.array(list(itertools.product("pqr", "fm", "uv")))
    rows = np.r_[np.arange(12), rng.choice(12, N_SUBJECTS - 12, p=rng.dirichlet(np.full(12, 2)))]
    sheet = dict(zip("gsk", cells[rows].T, strict=True))
    numbers = {name: rng.normal(3, 1, N_SUBJECTS) for name in ("x", "w")}
    return sheet | numbers | {"date": 2e4 + rng.integers(0, 15, N_SUBJECTS)}


def study_of(rng, sheet, **design):
    """All terms have an effect, so that it matters which are fitted first."""
    factors = [values for values in sheet.values() if values.dtype.kind == "U"]
    cell = np.unique(np.array(factors), axis=1, return_inverse=True)[1].ravel()
    data = rng.normal(size=(cell.size, 4)) + rng.normal(0, 0.5, (cell.max() + 1, 4))[cell]
    return {"data": data.tolist(), "sheet": {n: v.tolist() for n, v in sheet.items()}, **design}


def studies():
    rng, found = np.random.default_rng(1), {}
    for formula in BETWEEN:
        found[formula] = study_of(rng, subjects(rng), formula=formula)
    found["g * s, adjusted"] = study_of(rng, subjects(rng), formula="g * s", adjust="w")
    for between, within in REPEATED:
        cells = np.array(
            list(itertools.product("hij" if "a" in within else "h", "yz" if "b" in within else "y"))
        )
        sheet = subjects(rng) | {"id": np.arange(N_SUBJECTS)}
        sheet = {name: values.repeat(len(cells)) for name, values in sheet.items()}
        sheet |= dict(zip("ab", np.tile(cells.T, N_SUBJECTS), strict=True))
        formula = within if between == "1" else f"({between}) * ({within})"
        found[f"repeated: {formula}"] = study_of(
            rng, sheet, formula=formula, between=between, within=within
        )
    return found


STUDIES = studies()


@pytest.fixture(scope="module")
def from_r(tmp_path_factory):
    path = tmp_path_factory.mktemp("car") / "studies.json"
    path.write_text(json.dumps(STUDIES))
    return json.loads(
        subprocess.check_output(["Rscript", Path(__file__).with_name("against_car.R"), path])
    )


def by_term(terms, values):
    return {frozenset(term.split(":")): value for term, value in zip(terms, values, strict=True)}


@pytest.mark.parametrize("name", STUDIES)
def test_each_term_has_the_test_of_car(name, from_r):
    study, car, in_r = STUDIES[name], from_r[name]["car"], from_r[name]["plis"]
    terms = plis_core.permutation_anova(
        study["data"], study["formula"], adjust=study.get("adjust"), sheet=study["sheet"],
        subject="id" if "within" in study else None, permutations=20,
    )  # fmt: skip
    f, p = by_term(car["term"], car["f"]), by_term(car["term"], car["p"])
    if "adjust" in study:
        del f[frozenset("w")], p[frozenset("w")]
    squares = [
        own.study["statistic"][0] ** (1 + (own.study["tested_df"] == 1)) for own in terms.values()
    ]
    assert by_term(terms, squares) == pytest.approx(f, rel=1e-6)
    assert by_term(terms, [own.effects["p"][0] for own in terms.values()]) == pytest.approx(
        p, rel=1e-5
    )
    assert by_term(in_r["term"], in_r["p"]) == pytest.approx(p, rel=1e-5)
