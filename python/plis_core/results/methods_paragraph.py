"""The sentences of a methods paragraph that all procedures share. They suit both languages."""

from typing import Any

from plis_core.diagnostics.check import Check
from plis_core.inputs.space import Space, kind_of
from plis_core.inputs.structure import Structure
from plis_core.results import places, summary
from plis_core.results.study_record import model_parts
from plis_core.support.text import counted, joined

SOFTWARE = "plis contributors, 2026"
NO_NEIGHBOURS = "The order of the units was not used."
SPHERICITY = "The reported degrees of freedom have the Greenhouse-Geisser correction."
# Each source as the paragraph cites it, and its entry in a list of references.
_REFERENCES = {
    "Zhao and Sun, 2025": (
        "Zhao, Z. and Sun, W. (2025). False discovery rate control for structured multiple "
        "testing: asymmetric rules and conformal q-values. Journal of the American Statistical "
        "Association 120, 805-817."
    ),
    "Blanchard, Neuvial and Roquain, 2020": (
        "Blanchard, G., Neuvial, P. and Roquain, E. (2020). Post hoc confidence bounds on false "
        "positives using reference families. Annals of Statistics 48, 1281-1303."
    ),
    "Genovese, Roeder and Wasserman, 2006": (
        "Genovese, C. R., Roeder, K. and Wasserman, L. (2006). False discovery control with "
        "p-value weighting. Biometrika 93, 509-524."
    ),
    "Lei and Fithian, 2018": (
        "Lei, L. and Fithian, W. (2018). AdaPT: an interactive procedure for multiple testing with "
        "side information. Journal of the Royal Statistical Society B 80, 649-679."
    ),
    "Maris and Oostenveld, 2007": (
        "Maris, E. and Oostenveld, R. (2007). Nonparametric statistical testing of EEG- and "
        "MEG-data. Journal of Neuroscience Methods 164, 177-190."
    ),
    "Smyth, 2004": (
        "Smyth, G. K. (2004). Linear models and empirical Bayes methods for assessing differential "
        "expression in microarray experiments. Statistical Applications in Genetics and Molecular "
        "Biology 3, article 3."
    ),
    SOFTWARE: (
        "plis contributors (2026). plis: false discovery rate control for signals that cluster. "
        "Python and R packages."
    ),
}
_MODEL_SENTENCES = {
    "Tested": "The predictor was {}.",
    "Adjusted for": "The tests were adjusted for {}.",
    "Also removed from the error": "The error term was that of the model that also includes {}.",
    "Strata": "The strata were {}.",
    "Left out": "We left out {}.",
}


def paragraph(sentences: list[str]) -> str:
    """Join the sentences, and list below them the sources that they cite."""
    text = " ".join(filter(None, sentences))
    cited = sorted((entry for key, entry in _REFERENCES.items() if key in text), key=str.casefold)
    return "\n".join([text, "", "References to cite:", *cited])


def software(function: str, version: str | None) -> str:
    """A result that was stored by version 0.3.0 or earlier does not record its version."""
    known = version or "0.3.0 or earlier"
    return f"the function {function} of the package plis, version {known} ({SOFTWARE})"


def of_the_tests(study: dict[str, Any], options: dict[str, Any], units: str) -> list[str]:
    """The linear model that was fitted at every unit."""
    parts = model_parts(study)
    tests = cited_tests(study, options)
    sentences = [
        f"At each of {units}, we tested {study['description']}, by {tests} of "
        f"{summary.replicates_text(study)}."
    ]
    sentences += of_the_model(parts, list(_MODEL_SENTENCES))
    sentences.append(of_the_counts(study))
    if is_within_subjects(study):
        sentences.append(
            "The effect was estimated within each subject, and those estimates were tested."
        )
    elif "Subjects" in parts:
        sentences.append("The subjects' means were tested.")
    return sentences + ([] if study["epsilon"] is None else [SPHERICITY])


def cited_tests(study: dict[str, Any], options: dict[str, Any]) -> str:
    tests = summary.sided_tests(study, options)
    return f"{tests} (Smyth, 2004)" if "moderated" in tests else tests


def of_the_model(parts: dict[str, str], titles: list[str]) -> list[str]:
    """A sentence for each of these lines that the printed model has."""
    return [_model_sentence(title, parts[title]) for title in titles if title in parts]


def _model_sentence(title: str, text: str) -> str:
    # A column that was given without a name is called by its argument.
    if text == "predictor: a slope":
        return "The predictor was numeric."
    if text.startswith("predictor: "):
        return f"The predictor had the levels {text.removeprefix('predictor: ')}."
    text = text.removeprefix("strata: ").replace("not in `compare`", "of other levels")
    return _MODEL_SENTENCES[title].format(in_prose(text))


def of_the_counts(study: dict[str, Any]) -> str:
    """Say what the levels' counts are, if a subject has several rows. Otherwise nothing."""
    parts = model_parts(study)
    one_row_each = f"with {counted(study['replicates'], 'row')};"
    if "(" not in parts.get("Tested", "") or one_row_each in parts.get("Subjects", one_row_each):
        return ""
    return "The numbers in parentheses count rows of the data, and not subjects."


def is_within_subjects(study: dict[str, Any]) -> bool:
    return "within each" in model_parts(study).get("Subjects", "")


def in_prose(terms: str) -> str:
    """The printed model has "sex: f (24), m (17); age: a slope". Prose needs no colons."""
    if ": " not in terms:
        return terms
    numeric = terms.replace(": a slope", ": numeric")
    columns = (column.partition(": ") for column in numeric.split("; "))
    return joined([f"{name} [{levels}]" if levels else name for name, _, levels in columns])


def of_the_neighbours(
    structure: Structure, space: Space | None, n_segments: int, options: dict[str, Any]
) -> str:
    """Which units counted as neighbours."""
    if kind_of(space) == "connectivity" and not structure.lattice_axes:
        return "Neighbours were connections that share a node."
    if not structure.lattice_axes and structure.graph_edges is not None:
        return f"Neighbours were given by a graph with {_edges(structure.graph_edges)}."
    rule = "next to each other in the sequence" if structure.is_chain else "adjacent along one axis"
    if structure.graph_axis is not None and structure.axis_edges is not None:
        name = places.axis_name(space, structure, structure.graph_axis)
        rule = (
            f"joined by a graph with {_edges(structure.axis_edges)} on the {name} axis, or that "
            "are adjacent along another axis"
        )
    limits = [f"within each of {n_segments:,} segments"] if n_segments > 1 else []
    if options.get("max_gap") is not None:
        limits.append(f"and no region spanned a gap of more than {options['max_gap']:g}")
    return ", ".join([f"Neighbours were units that are {rule}", *limits]) + "."


def _edges(edges: Any) -> str:
    return counted(edges.shape[1], "edge")


def of_the_checks(checks: list[Check], warnings: list[str]) -> list[str]:
    """The checks that failed, and the cause of every warning."""
    failed = [row.check for row in checks if not row.passed]
    sentences = []
    if failed:
        which = "this check" if len(failed) == 1 else "these checks"
        sentences.append(f"The data failed {which} of the assumptions: {joined(failed)}.")
    elif checks:
        sentences.append("The data passed the package's checks of the assumptions.")
    for warning in warnings:
        # The remedy is advice to the analyst, and has no place in a paper.
        remedies = [row.remedy for row in checks if warning.endswith(row.remedy)]
        cause = warning.removesuffix(max(remedies, key=len, default="")).strip()
        sentences.append(f'The package warned: "{cause}"')
    return sentences
