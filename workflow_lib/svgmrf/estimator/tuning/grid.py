"""The constants that the search may try. Imports nothing heavy, since the workflow's rules read it."""

# Finest near √2, from which a gene keeps less than one chance correlation.
# The search starts there.
C_NU_LADDER = (0.0, 0.125, 0.25, 0.5, 0.75, 1.0, 1.25, 1.5, 1.75, 2.0, 2.5, 3.0, 4.0, 6.0, 8.0)
START_C_NU = (1.25, 1.5)

# Fusion is c_gamma times a group's mean total weight, so that one ladder serves any K and any weights.
FUSION_LADDER = (0.0, *(2.0**power for power in range(-4, 13)))
# Moderate fusion, none and strong: the score can be flat between them, so one start would not do.
START_FUSION = (1.0, 0.0, 4.0)

# c_mu is 2 ** (step / MU_STEPS_PER_DOUBLING).
MU_STEPS_PER_DOUBLING = 4
# So far under the noise that a lower mu changes no edge that matters. It ends a path that never turns.
LOWEST_C_MU = 2.0**-6

# Both scores are on the scale of a log-likelihood, where a smaller gain is not worth another rung.
WORTHWHILE_GAIN = 0.5


def nu_ladder(criterion: str, largest_rate: float) -> tuple[float, ...]:
    """A threshold of 1 leaves a group no edge whatever its data; on tissue the extended BIC heads there."""
    if criterion != "ebic":
        return C_NU_LADDER
    return tuple(c_nu for c_nu in C_NU_LADDER if c_nu * largest_rate < 1 or c_nu <= max(START_C_NU))
