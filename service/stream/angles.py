"""Features that wrap at 360. The estimator has two columns for each: its cosine, and then its sine."""

from collections.abc import Mapping, Sequence

import numpy as np

from estimators.online.layout import Floats
from service.fields.names import is_a_compass, may_be_an_angle

LEAST_SPREAD = 0.07  # of either column, or the thin arc of a steady angle would be full of outliers


def is_plainly_an_angle(name: str, values: Floats) -> bool:
    """By a compass's name, or by a name that may be one's and values that cross north."""
    values = values[~np.isnan(values)]
    is_in_radians = len(values) and np.abs(values).max() < 6.3 and (values % 1).any()
    if is_in_radians or (values < -180).any() or (values > 360).any():
        return False
    return is_a_compass(name) or (may_be_an_angle(name) and bool((np.abs(np.diff(values)) > 300).any()))


def on_the_circle(values: Floats, cosines: Sequence[int]) -> Floats:
    """Changes rows that have an angle in each of its two columns."""
    for column in cosines:
        radians = np.radians(values[:, column] % 360)
        values[:, column], values[:, column + 1] = np.cos(radians), np.sin(radians)
    return values


def cut_open(degrees: Floats) -> Floats:
    """As plain numbers, on a line that begins and ends where the circle has the fewest of them."""
    around = np.sort(degrees[~np.isnan(degrees)] % 360)
    if not len(around):
        return degrees
    step = 1 + len(around) // 100  # so that a few stray values do not hide an empty stretch
    widths = np.append(around[step:], around[:step] + 360) - around
    cut = around[widths.argmax()] + widths.max() / 2
    return np.asarray((degrees - cut) % 360 + cut)


def in_degrees(center: Sequence[float] | Floats, cosines: Sequence[int]) -> Floats:
    """With each angle, from 0 to 360, in both of its columns."""
    found = np.array(center)
    for column in cosines:
        found[column : column + 2] = np.degrees(np.arctan2(found[column + 1], found[column])) % 360
    return found


def figures_in_degrees(figures: Mapping[str, Floats], cosines: Sequence[int]) -> dict[str, Floats]:
    """A box's side across north has its `lower` under 0, or its `upper` over 360."""
    found = {key: np.array(figure) for key, figure in figures.items()}
    found["center"] = in_degrees(figures["center"], cosines)
    for column in cosines:
        both, center = slice(column, column + 2), found["center"][column]
        if "spread" in found:
            found["spread"][both] = np.degrees(np.hypot(*figures["spread"][both]))
        if "lower" in found:
            half = np.degrees(np.hypot(*(figures["upper"] - figures["lower"])[both]) / 2)
            found["lower"][both], found["upper"][both] = center - half, center + half
        if "saliency" in found:
            found["saliency"][both] = figures["saliency"][both].max()
        if "covariance" in found:
            found["covariance"][both], found["covariance"][:, both] = 0, 0
            found["covariance"][both, both] = found["spread"][column] ** 2
    return found
