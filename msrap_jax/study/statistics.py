"""Whether the algorithms really differ. Observations are [block, algorithm]."""

import warnings
from collections.abc import Callable, Sequence
from itertools import combinations
from typing import Any

import numpy as np

SIGNIFICANCE = 0.05


def _tested(test: Callable[..., Any], *samples: np.ndarray) -> tuple[float, float]:
    """The statistic and p. They are NaN where the test is undefined, as when all values are equal."""
    if len(samples[0]) < 2 or np.ptp(samples) == 0:
        return np.nan, np.nan
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        outcome = test(*samples)
    return float(outcome.statistic), float(outcome.pvalue)


def anova(observations: np.ndarray) -> dict[str, Any]:
    from scipy import stats

    f, p = _tested(stats.f_oneway, *observations.T)
    return {"blocks": len(observations), "f": f, "p": p, "differ": p < SIGNIFICANCE}


def friedman(observations: np.ndarray) -> dict[str, Any]:
    from scipy import stats

    enough = observations.shape[1] >= 3
    chi_square, p = _tested(stats.friedmanchisquare, *observations.T) if enough else (np.nan, np.nan)
    return {"blocks": len(observations), "chi_square": chi_square, "p": p, "differ": p < SIGNIFICANCE}


def holm(p: np.ndarray) -> np.ndarray:
    order = np.argsort(p)
    corrected = np.empty(len(p))
    corrected[order] = np.minimum(np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1)), 1)
    return corrected


def pairwise(observations: np.ndarray, names: Sequence[str], larger_is_better: bool) -> list[dict[str, Any]]:
    """Wilcoxon signed-rank tests of every pair, with Holm's correction."""
    from scipy import stats

    pairs = list(combinations(range(len(names)), 2))
    p = np.nan_to_num([_tested(stats.wilcoxon, *observations.T[[a, b]])[1] for a, b in pairs], nan=1.0)
    rows = []
    for (a, b), raw, corrected in zip(pairs, p.tolist(), holm(p).tolist(), strict=True):
        better = ""
        if corrected < SIGNIFICANCE:
            lead = observations[:, a] - observations[:, b]
            a_larger = np.sign(lead[lead != 0]) @ stats.rankdata(np.abs(lead[lead != 0])) > 0
            better = names[a if a_larger == larger_is_better else b]
        rows.append({"first": names[a], "second": names[b], "p": raw, "p_holm": corrected, "better": better})
    return rows
