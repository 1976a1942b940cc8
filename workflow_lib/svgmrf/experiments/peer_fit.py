"""What the iterative solvers of the joint graphical lasso return."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class PeerFit:
    """A converged fit, or none: an iterate that the time cap stopped is not the method's answer."""

    precisions: np.ndarray | None  # (K, d, d)
    seconds: float  # wall time; a lower bound when capped

    @property
    def capped(self) -> bool:
        return self.precisions is None
