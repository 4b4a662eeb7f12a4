"""The learner of a rhythm stream. Its readings are samples, and it describes a mode by its spectrum."""

from collections.abc import Collection, Sequence

import numpy as np

from estimators import Change
from estimators.online.layout import Floats, Ints
from estimators.rhythm.bands import BANDS
from estimators.rhythm.baseline import RhythmBaseline
from estimators.rhythm.paged import PagedRhythm
from estimators.rhythm.traits import spectral_traits
from service.config.stream_settings import StreamSettings
from service.stream.admit.schema import Schema
from service.stream.learner import Answered, Learner
from service.stream.record.rows import Rows
from service.stream.spectra import near
from service.stream.status import Answer
from service.stream.views.names import name_clusters


class RhythmLearner(Learner):
    model_type = PagedRhythm
    baseline_type = RhythmBaseline
    model: PagedRhythm

    def follow(self, rows: Rows, before: Answer) -> Answered:
        return self._answer(rows, lambda values, _: self.model.listen(values), True, True)

    def answer_one(self, values: list[float], context: int, learning: bool) -> None:
        """A waveform comes in batches, so it has no short way."""

    def start_from(self, template: Learner, same_contexts: bool) -> None:
        assert isinstance(template, RhythmLearner)
        self.model.start_from(template.model)

    def succeed(self, old: Learner, rows: Rows, labels: Ints, keep: Collection[int]) -> list[Change]:
        if isinstance(old, RhythmLearner) and old.columns == self.columns:
            self.model.go_on_from(old.model)
            return []
        found = self.model.follow(self.values(rows), rows["context"], {}).cluster
        return self.model.take_ids(found, old.model, labels * isinstance(old, RhythmLearner))

    def spectra(self) -> dict[int, dict[str, Floats]]:
        return {mode: dict(zip(self.columns, its, strict=True)) for mode, its in self.model.spectra().items()}

    def _new_model(self, settings: StreamSettings, schema: Schema) -> PagedRhythm:
        return PagedRhythm(len(self.columns), clusters=settings.clusters, memory=settings.memory)

    def _name_living(self, given: dict[int, str]) -> dict[int, str]:
        levels = {mode: np.nan_to_num(center) for mode, (center, _) in self.model.moments().items()}
        traits = {
            mode: [
                (channel * (BANDS + 1) + (BANDS if band is None else band), word)
                for channel, word, band in its
            ]
            for mode, its in spectral_traits(self.model.spectra(), levels).items()
        }
        return name_clusters(traits, _subjects(self.columns, self.sample_rate), given)


def _subjects(channels: Sequence[str], rate: float | None) -> list[str]:
    """For each channel, its bands and then itself. The only channel's bands need not name it."""
    bands = [near(band, rate) for band in range(BANDS)]
    if len(channels) == 1:
        return [*bands, *channels]
    return [subject for name in channels for subject in (*(f"{name} {band}" for band in bands), name)]
