"""Subtracts estimated factors from one region's scores, and works out the correlations this makes."""

import numpy as np
from scipy import sparse

LEAST_OWN_VARIANCE = 0.1


class Removal:
    """Changes `values` in place. All that it has done amounts to x − x @ weights @ slopes.T."""

    def __init__(self, values: np.ndarray) -> None:
        self.values = values
        self.weights = self.slopes = np.zeros((values.shape[1], 0), np.float32)

    def remove_common_scale(self, response: np.ndarray, own_share: np.ndarray) -> None:
        """An error in a spot's depth moves every gene, by its known response."""
        variance = own_share * self.squares()
        weights = np.divide(response, variance, out=np.zeros_like(response), where=variance > 0)
        if weights @ response > 0:
            self._subtract(weights[:, None] / (weights @ response), response[:, None])

    def regress_on(self, weights: np.ndarray) -> None:
        if weights.shape[1]:
            factors = self.values @ weights
            inverse = np.linalg.pinv((factors.T @ factors).astype(np.float64), rcond=1e-5, hermitian=True)
            self._subtract(weights, (self.values.T @ factors) @ inverse)

    def squares(self) -> np.ndarray:
        return np.einsum("ij,ij->j", self.values, self.values, dtype=np.float64)

    def induced(self, coupled: sparse.spmatrix | None = None) -> np.ndarray:
        """H, such that the removal adds H @ slopes.T and its transpose to the sums of products between genes.

        Beyond the factors, genes are taken to be independent but for the sums of products in `coupled`.
        """
        left_over, weights, slopes = self.squares(), self.weights, self.slopes
        kept = np.maximum(1 - np.einsum("ij,ij->i", weights, slopes), LEAST_OWN_VARIANCE)
        through_pairs = 0 if coupled is None else coupled @ weights
        own = left_over / kept
        for _ in range(5):
            spread = (own[:, None] * weights + through_pairs).astype(np.float32)
            half = slopes @ (weights.T @ spread) / 2 - spread
            implied = own + 2 * np.einsum("ij,ij->i", half, slopes)
            own = np.clip(own + (left_over - implied) / kept, left_over / 2, left_over / kept**2)
        return half

    def _subtract(self, weights: np.ndarray, slopes: np.ndarray) -> None:
        weights, slopes = weights.astype(np.float32), slopes.astype(np.float32)
        by_gene = self.values.T
        by_gene -= slopes @ (self.values @ weights).T
        self.weights = np.hstack([self.weights, weights - self.weights @ (self.slopes.T @ weights)])
        self.slopes = np.hstack([self.slopes, slopes])
