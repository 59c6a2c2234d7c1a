"""The paper's definitions, written for clarity and in exact arithmetic.

Here sx is a list with one test score per unit, and sy has one list of calibration scores per unit.
"""

from fractions import Fraction

import numpy as np
from hmmlearn.hmm import GaussianHMM


def count_candidate_rejections(sx, sy, t):
    """Count the units whose test score is their smallest score, and is at most t."""
    return sum(x < min(ys) and x <= t for x, ys in zip(sx, sy, strict=True))


def count_calibration_wins(sx, sy, t):
    """Count the units whose smallest score is a calibration score, and is at most t."""
    return sum(min(ys) < x and min(ys) <= t for x, ys in zip(sx, sy, strict=True))


def estimated_fdp(sx, sy, t):
    """Compute the mirror process Q(t): equation 6, divided by the number of draws."""
    draws = len(sy[0])
    numerator = 1 + count_calibration_wins(sx, sy, t)
    denominator = draws * max(1, count_candidate_rejections(sx, sy, t))
    return Fraction(numerator, denominator)


def mirror_rule(sx, sy, alpha):
    """Return the threshold, the decisions, the q-values and the e-values."""
    n_units = len(sx)
    draws = len(sy[0])
    all_scores = {*sx, *(y for ys in sy for y in ys)}
    process = {t: estimated_fdp(sx, sy, t) for t in all_scores}

    # Algorithm 1, step 4.
    level = Fraction(str(alpha))
    tau = max((t for t, q in process.items() if q <= level), default=-np.inf)
    discovery_evalue = Fraction(n_units * draws, 1 + count_calibration_wins(sx, sy, tau))

    rejected = []
    qvalues = []
    evalues = []
    for x, ys in zip(sx, sy, strict=True):
        is_candidate_rejection = x < min(ys)
        is_rejected = is_candidate_rejection and x <= tau  # Algorithm 1, step 5.
        smallest_q = min(q for t, q in process.items() if t >= x)
        rejected.append(is_rejected)
        qvalues.append(float(min(1, smallest_q)) if is_candidate_rejection else 1.0)  # Equation 8.
        evalues.append(float(discovery_evalue) if is_rejected else 0.0)  # Equation 10.
    return tau, rejected, qvalues, evalues


def gaussian_hmm(a00, a11, mean, sd):
    """Return hmmlearn's chain with these parameters, started from its stationary distribution."""
    chain = GaussianHMM(2, init_params="", params="")
    chain.transmat_ = np.array([[a00, 1 - a00], [1 - a11, a11]])
    chain.startprob_ = np.array([1 - a11, 1 - a00]) / (2 - a00 - a11)
    chain.means_ = np.array([[0.0], [mean]])
    chain.covars_ = np.array([[1.0], [sd**2]])
    return chain


def substituted_scores(chain, baseline, values, units, lengths=None):
    """Score as in Algorithm 1, step 3: put one value into W, and rerun forward-backward."""
    scores = []
    for unit in units:
        sequence = baseline.copy()
        sequence[unit] = values[unit]
        null_probabilities = chain.predict_proba(sequence[:, None], lengths)[:, 0]
        scores.append(null_probabilities[unit])
    return np.array(scores)
