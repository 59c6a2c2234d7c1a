"""The paper's definitions, written for clarity and in exact arithmetic."""

from fractions import Fraction

import numpy as np
from hmmlearn.hmm import GaussianHMM


def estimate(sx, sy, t):
    """Q(t), where sy has one row a unit."""
    candidates = sum(x < min(ys) and x <= t for x, ys in zip(sx, sy, strict=True))
    return Fraction(1 + mirrors(sx, sy, t), len(sy[0]) * max(1, candidates))


def mirrors(sx, sy, t):
    return sum(min(ys) < x and min(ys) <= t for x, ys in zip(sx, sy, strict=True))


def mirror_rule(sx, sy, alpha):
    """The threshold, decisions, q-values and e-values."""
    alpha = Fraction(str(alpha))
    process = {t: estimate(sx, sy, t) for t in {*sx, *(y for ys in sy for y in ys)}}
    tau = max((t for t, q in process.items() if q <= alpha), default=-np.inf)
    is_candidate = [x < min(ys) for x, ys in zip(sx, sy, strict=True)]
    rejected = [c and x <= tau for x, c in zip(sx, is_candidate, strict=True)]
    qvalues = [
        float(min(1, *(q for t, q in process.items() if t >= x))) if c else 1.0
        for x, c in zip(sx, is_candidate, strict=True)
    ]
    e = Fraction(len(sx) * len(sy[0]), 1 + mirrors(sx, sy, tau))
    return tau, rejected, qvalues, [float(e * r) for r in rejected]


def gaussian_hmm(a00, a11, mean, sd):
    """hmmlearn's chain with these parameters, started from its stationary law."""
    chain = GaussianHMM(2, init_params="", params="")
    chain.transmat_ = np.array([[a00, 1 - a00], [1 - a11, a11]])
    chain.startprob_ = np.array([1 - a11, 1 - a00]) / (2 - a00 - a11)
    chain.means_, chain.covars_ = np.array([[0.0], [mean]]), np.array([[1.0], [sd**2]])
    return chain


def substituted_scores(chain, baseline, values, units, lengths=None):
    """Algorithm 1, step 3: put one value in the baseline and rerun forward-backward."""
    scores = []
    for unit in units:
        sequence = baseline.copy()
        sequence[unit] = values[unit]
        scores.append(chain.predict_proba(sequence[:, None], lengths)[unit, 0])
    return np.array(scores)
