"""The arrays that cases refer to as "@name". They are built on seeds that every NumPy repeats."""

from functools import cache

import numpy as np
from plis_core import plis_scores
from plis_core.studies import simulate
from scipy.special import ndtr


def _with(values, positions, replacement):
    changed = values.copy()
    changed[positions] = replacement
    return changed


def _networks(noise):
    halves = _with(noise, np.s_[:, 2, 3:9], noise[:, 2, 3:9] + 2)
    return halves + halves.transpose(0, 2, 1)


@cache
def datasets():
    chain = simulate("hmm", m=400, mu=3, null_samples=2000, seed=11)
    x, nulls = chain.x, chain.null_samples
    image = simulate("discs", side=24, clusters=2, mu=3, seed=12).x[:, :20]
    network = simulate("network", m=400, clusters=2, mu=3, seed=13)
    correlated = simulate("ar_noise", m=1000, rho=0.7, null_samples=True, seed=14)
    curves = simulate("ar_noise", m=16 * 200, mu=0, rho=0.6, seed=20).x.reshape(16, 200)
    curves[8:, 60:100] += 1.8
    scans = simulate("hmm", m=10 * 120, mu=0, seed=21).x.reshape(10, 12, 10)
    scans[:, 2:8, 3:8] += 1.2
    trials = simulate("ar_noise", m=48 * 80, mu=0, rho=0.5, seed=22).x.reshape(48, 80)
    trials[2::3, 20:40] += 2
    plain = simulate("ar_noise", m=24 * 120, mu=0, rho=0.4, seed=23).x.reshape(24, 120)
    is_few = np.arange(24)[:, None] < 8
    few_raised = 2.0 * is_few * (np.arange(120) // 20 == 2)
    many = simulate("hmm", m=260 * 210, mu=0, seed=24).x.reshape(260, 210)
    lags = np.abs(np.subtract.outer(range(120), range(120)))
    sx, sy = plis_scores(x, seed=1)
    return {
        "chain": x,
        "truth": chain.truth,
        "nulls": nulls,
        "y": nulls[:400],
        "y3": nulls[:1200].reshape(400, 3),
        "negative": -x,
        "both_signs": simulate("hmm", m=400, mu=3, signs="random", seed=15).x,
        "rounded": x.round(0),
        "missing": _with(x, slice(None, None, 7), np.nan),
        "extreme": _with(x, [0, 50, 100, 150], [40, 1e300, np.inf, -np.inf]),
        "no_signal": nulls[-400:],
        "few": simulate("few_clusters", m=400, mu=6, seed=16).x,
        "long": simulate("hmm", m=150_000, seed=17).x,
        "p": _with(ndtr(-x), [0, 1], [0, 1]),
        "rounded_p": ndtr(-x).round(2),
        "sorted": x[np.argsort(abs(x), kind="stable")],
        "raw": 4000 + 25 * x,
        "raw_nulls": 4000 + 25 * nulls,
        "shifted": x + 1,
        "wide": 2 * x,
        "correlated": correlated.x,
        "correlated_nulls": correlated.null_samples,
        "column": x[:, None],
        "all_missing": np.full(5, np.nan),
        "constant": np.full(30, 1.5),
        "empty": np.zeros(0),
        "complex": np.array([1 + 2j, 3]),
        "numbered": np.repeat([1.0, 2, 3, 1], 100),
        "lettered": ["chrX"] * 150 + ["chré 'b\"\n"] * 250,
        "curves": curves,
        "gappy_curves": _with(curves, (slice(0, None, 5), slice(0, None, 3)), np.nan),
        "uneven_curves": curves * np.where(np.arange(16) < 4, 3, 1)[:, None],
        "turned_curves": curves.T,
        "curve_parts": ["chr1"] * 120 + ["chr2"] * 80,
        "curve_times": np.arange(1.0, 201) + 9 * (np.arange(200) >= 80),
        "curve_triangles": np.arange(198)[:, None] + np.arange(3),
        "curve_edges": np.column_stack([np.arange(199), np.arange(1, 200)]),
        "scans": scans,
        "scan_mask": np.add.outer(np.arange(12), np.arange(10)) > 3,
        "scan_effect": np.outer(np.arange(12) < 7, np.arange(10) > 5) * 0.7,
        "trials": trials,
        "gappy_trials": _with(trials, (slice(0, None, 7), slice(0, None, 9)), np.nan),
        "filled_trials": _with(trials, (slice(0, 5), slice(50, 60)), -9999),
        "person": [f"p{row // 6}" for row in range(48)],
        "arm": ["control"] * 24 + ["treated"] * 24,
        "task": ["easy", "fair", "hard"] * 16,
        "hand": (["left"] * 3 + ["right"] * 3) * 8,
        "load": _with(np.cos(np.arange(48.0)).round(3), 5, np.nan),
        "group": ["control"] * 8 + ["treated"] * 8,
        "few_and_many": ["treated"] * 8 + ["control"] * 16,
        "noisier_group": (plain + few_raised) * np.where(is_few, 2.5, 1),
        "with_empty_rows": _with(plain + few_raised, [3, 20], np.nan),
        "row_in_other_units": _with(plain, 2, 1000 * plain[2]),
        "skewed_curves": plain**2 - 1,
        "drifting_rows": plain[1:] + plain[:-1],
        "many_subjects": many + 0.2 * (np.arange(210) < 40),
        "channel_curves": (plain + few_raised).reshape(24, 3, 40),
        "waves": (plain + 1.5 * (np.arange(120) // 20 == 2)).reshape(24, 3, 40),
        "wave_times": 4.0 * np.arange(40) - 20,
        "sample_ids": [f"s{row}" for row in range(16)],
        "reversed_ids": [f"s{row}" for row in reversed(range(16))],
        "long_values": trials[:, 15:45].ravel(),
        "long_times": np.tile(2.0 * np.arange(30), 48),
        "long_person": [f"p{row // 180}" for row in range(1440)],
        "long_task": np.repeat(["easy", "fair", "hard"] * 16, 30).tolist(),
        "networks": _networks(many[:14, :144].reshape(14, 12, 12)),
        "channel_pairs": np.array([[0, 1], [1, 2]]),
        "small_group": ["a"] * 4 + ["b"] * 12,
        "dose": np.arange(16.0),
        "batch": ["x", "y"] * 8,
        "short_correlated": correlated.x[:120],
        "ar_matrix": np.where(lags < 25, np.round(0.7**lags, 9), 0.0),
        "ar_lags": np.round(0.7 ** np.arange(30), 9),
        "discrete_p": np.minimum(2.0 ** np.ceil(np.log2(ndtr(-x))), 1),
        "gappy_covariate": _with(np.arange(400.0), slice(0, 40), np.nan),
        "image_covariate": np.add.outer(np.arange(24.0), np.arange(20.0) ** 2),
        "chromosomes": ["chr1"] * 150 + ["chr2"] * 250,
        "positions": np.cumsum(10.0 + 90 * (np.arange(400) % 7 == 0)),
        "filled": _with(x, slice(100, 130), -9999),
        "covariate": np.cos(np.arange(400) / 50).round(6),
        "image": image,
        "masked_image": _with(image, (slice(0, 6), slice(0, 9)), np.nan),
        "volume": simulate("discs", side=17, dimensions=3, clusters=1, mu=3, seed=18).x[:, 2:, 4:],
        "network": network.x,
        "edges": network.graph,
        "sx": sx,
        "sy": sy,
        "sy3": plis_scores(x, nulls[:1200].reshape(400, 3)).sy,
        "tied_sx": sx.round(1),
        "tied_sy": sy.round(1),
        "e": _with(np.where(chain.truth, 200.0, 0.5), [3, 4], [np.nan, np.inf]),
    }
