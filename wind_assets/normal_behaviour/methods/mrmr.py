"""Minimum-redundancy maximum-relevance selection of inputs."""

import numpy as np
from sklearn.feature_selection import mutual_info_regression

from shared.arrays import Floats
from shared.statistics import Scale

# Without a floor, noise that correlates with nothing would win on a near-zero divisor.
MIN_REDUNDANCY = 0.05


def select_mrmr(inputs: Floats, target: Floats, n_inputs: int, random_state: int = 0) -> list[int]:
    """Pick up to ``n_inputs`` columns of a matrix without NaN, best first.

    Each pick has the most mutual information with the target, divided by its mean absolute
    correlation with the columns already picked.

    Parameters
    ----------
    inputs, target : numpy.ndarray
        Hours × signals, and the temperature to explain.
    n_inputs : int
        How many columns to pick.
    random_state : int
        Seeds the estimate of mutual information.

    References
    ----------
    .. [1] Brennand (2022), minimum-redundancy maximum-relevance selection.
    """
    relevance = mutual_info_regression(inputs, target, random_state=random_state)
    standard = Scale.of(inputs).apply(inputs)
    correlation = np.abs(standard.T @ standard) / len(inputs)
    selected = [int(relevance.argmax())]
    while len(selected) < min(n_inputs, inputs.shape[1]):
        merit = relevance / np.maximum(correlation[:, selected].mean(axis=1), MIN_REDUNDANCY)
        merit[selected] = -np.inf
        selected.append(int(merit.argmax()))
    return selected
