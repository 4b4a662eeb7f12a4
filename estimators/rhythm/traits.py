"""What sets one mode's spectrum apart from those of the others."""

from collections.abc import Mapping

import numpy as np

from estimators.online.layout import Floats

Trait = tuple[int, str, int | None]  # a channel, a word, and the band if it is about one

_TELLING = 0.15  # in the logarithm of the amplitude


@np.errstate(all="ignore")
def spectral_traits(spectra: Mapping[int, Floats], levels: Mapping[int, Floats]) -> dict[int, list[Trait]]:
    """From amplitudes by channel and band, and mean levels by channel. The most telling come first."""
    logs = np.log(np.array(list(spectra.values())) + 1e-100)
    powers = np.nansum(np.exp(2 * logs), axis=2)
    loudness, means = np.log(powers) / 2, np.array(list(levels.values()))
    shapes, found = logs - loudness[..., None], {}
    for place, mode in enumerate(spectra):
        louder, higher = _against_the_rest(loudness, place), _against_the_rest(means, place)
        higher = np.clip(higher / np.sqrt(powers.mean(axis=0)) / 4, -1, 1)
        # A band tells only if this mode or the others have some of their power in it.
        stronger = _against_the_rest(shapes, place)
        stronger = np.nan_to_num(
            np.tanh(stronger) * np.exp(np.maximum(shapes[place], shapes[place] - stronger))
        )
        ranked: list[tuple[float, Trait]] = []
        for channel, bands in enumerate(stronger):
            ranked += [
                (2 * bands.max(), (channel, "strong", int(bands.argmax()))),
                (-bands.min(), (channel, "weak", int(bands.argmin()))),
                (abs(louder[channel]), (channel, "loud" if louder[channel] > 0 else "quiet", None)),
                (abs(higher[channel]), (channel, "high" if higher[channel] > 0 else "low", None)),
            ]
        telling = sorted((each for each in ranked if each[0] > _TELLING), key=lambda each: -each[0])
        found[mode] = [trait for _, trait in telling[:3]]
    return found


def _against_the_rest(figures: Floats, place: int) -> Floats:
    others = np.delete(figures, place, axis=0)
    return np.asarray(figures[place] - others.sum(axis=0) / len(others))
