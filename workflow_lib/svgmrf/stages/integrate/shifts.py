"""The shift that sets a whole section apart from the others."""

import numpy as np


def without_section_shifts(components: np.ndarray, sections: np.ndarray) -> np.ndarray:
    means = np.array([components[sections == section].mean(axis=0) for section in range(sections.max() + 1)])
    return components - means[sections]
