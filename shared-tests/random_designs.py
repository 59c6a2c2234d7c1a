"""Draw studies at random, each with its model as Python and R write it, and as `lm` fits it.

`lm` gets the clean sheet in the order of the data, with covariates near 0. The packages get the
sheet as people hold it: shuffled, labelled in several ways, and with any origin and scale.
"""

import itertools

import numpy as np
import pandas as pd

# The predictor and `adjust`, in the notation that both languages share.
BETWEEN = [
    ("a", None),
    ("b", "x + w"),
    ("x", "a * b"),
    ("a", "b + x + b:x"),
    ("a:b", "a + b + x"),
    ("b:x", "b + x"),
    ("a:x", "a + x + w"),
    ("x:w", "x + w"),
    ("a + w", "b"),
    ("a:b:x", "a * b + a * x + b * x"),
    ("x + I(x**2)", "b"),
]
# The predictor in Python and in R, for formulas that need x at its own origin.
CODED = [
    ("C(b, Treatment('v'))", "relevel(factor(b), 'v')"),
    ("C(b, contr.treatment('u'))", "C(factor(b), contr.treatment, base = 1)"),
    ("C(b, levels=['v', 'u'])", "factor(b, c('v', 'u'))"),
    ("C(x > 0.3)", "factor(x > 0.3)"),
]
MEANS = ["x", "b + x", "b/x", "b:x", "a * b"]
# The predictor, `adjust`, and the term of aov(y ~ ... + Error(id / a)) that tests the same.
REPEATED = [("a", None, "a", "a"), ("b", None, "b * a", "b"), ("b:a", "a + b", "b * a", "b:a")]


def random_design(seed):
    rng = np.random.default_rng(seed)
    kind = ["between", "between", "coded", "mean", "repeated", "slopes"][seed % 6]
    clean = _subjects(rng) if kind in ("repeated", "slopes") else _independent_rows(rng)
    data = 10 + rng.normal(size=(len(clean), 3))
    if "id" in clean:
        data += rng.normal(size=(len(clean), 3))[clean.id]
    if kind != "repeated":
        data[rng.integers(len(clean), size=2), 0] = np.nan
        clean.loc[rng.integers(len(clean)), "x"] = np.nan
    model = _model(kind, seed // 6 * (1 + (kind == "between")) + seed % 2)
    held = clean.copy()
    if kind in ("between", "slopes"):
        origins = [0, 2020] if "**" in model["predictor"] else [0, 2020, 1.7e9]
        for name in "xw":
            held[name] = rng.choice([1e-12, 1, 86400]) * (rng.choice(origins) + clean[name])
    labels, held, order = _labelled(held, rng)
    return model | {
        "kind": kind,
        "data": data[order].tolist(),
        "labels": labels,
        "clean": clean.iloc[order].to_dict("list"),
        "sheet": held.to_dict("list"),
    }


def _independent_rows(rng):
    cells = list(itertools.product("pqr"[: rng.integers(2, 4)], "uv"))
    rows = [cell for cell in cells for _ in range(rng.integers(7, 11))]
    x, w = rng.normal(size=(2, len(rows)))
    return pd.DataFrame(rows, columns=["a", "b"]).assign(x=x, w=w)


def _subjects(rng):
    n_subjects, n_controls = rng.integers(9, 13), rng.integers(4, 6)
    trials = itertools.product(range(n_subjects), "pqr"[: rng.integers(2, 4)], range(3))
    sheet = pd.DataFrame(trials, columns=["id", "a", "trial"])
    x, w = rng.normal(size=(2, len(sheet)))
    return sheet.assign(b=np.where(sheet.id < n_controls, "u", "v"), x=x, w=w)


def _model(kind, number):
    """Every model comes up in turn."""
    if kind == "between":
        predictor, adjust = BETWEEN[number % len(BETWEEN)]
        return {"predictor": predictor, "r_predictor": predictor, "adjust": adjust}
    if kind == "coded":
        predictor, in_r = CODED[number % len(CODED)]
        return {"predictor": predictor, "r_predictor": in_r, "adjust": "a"}
    if kind == "mean":
        return {"predictor": None, "r_predictor": None, "adjust": MEANS[number % len(MEANS)]}
    if kind == "slopes":
        return {"predictor": "x", "r_predictor": "x", "adjust": "w" if number % 2 else None}
    predictor, adjust, whole, term = REPEATED[number % len(REPEATED)]
    names = {"predictor": predictor, "r_predictor": predictor, "adjust": adjust}
    return names | {"whole": whole, "term": term}


def _labelled(sheet, rng):
    """The labels of the data's rows, the shuffled sheet, and the order of the data's rows."""
    numbers = np.arange(1, len(sheet) + 1)
    names = [f"S{number}" for number in numbers]
    ids, labels = [
        (names, names),
        (numbers, numbers),
        (numbers + 100, numbers + 100),
        (names, [f"{name}_raw.csv" for name in names]),
    ][rng.integers(4)]
    order = rng.permutation(len(sheet)) if rng.random() < 0.5 else np.arange(len(sheet))
    sheet = sheet.assign(run=rng.permutation(numbers), sample=ids)
    return [str(labels[row]) for row in order], sheet.iloc[rng.permutation(len(sheet))], order
