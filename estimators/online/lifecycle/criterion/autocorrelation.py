"""How many readings of a series are worth one independent reading."""

from estimators.kernel import kernel
from estimators.online.layout import Floats

_BLOCK = 4
_FEWEST_BLOCKS = 8


@kernel
def correlation_time(residuals: Floats, horizon: float) -> float:
    """The integrated autocorrelation time of a series whose mean is zero. It overwrites the series.

    This is (1 + ρ) / (1 - ρ), for the series itself and for its means over ever longer blocks. The largest
    counts, because a slow wander under quick noise shows only in the blocks. It is at most `horizon`.
    """
    count, block, whole, longest = len(residuals), 1.0, 0.0, 1.0
    while count >= (_FEWEST_BLOCKS if block > 1 else 2) and longest < horizon:
        power, product = residuals[0] * residuals[0], 0.0
        for i in range(1, count):
            power += residuals[i] * residuals[i]
            product += residuals[i] * residuals[i - 1]
        whole = max(whole, power / count, 1e-6)
        rho = min(max(product / (power + 1e-300) + 2 / count, 0.0), 1 - 1 / (count + 1))
        time = block * power / count / whole * (1 + rho) / (1 - rho)
        longest = max(longest, min(time, horizon))
        count, block = count // _BLOCK, block * _BLOCK
        for i in range(count):
            total = 0.0
            for k in range(_BLOCK):
                total += residuals[_BLOCK * i + k]
            residuals[i] = total / _BLOCK
    return longest
