"""What a user may ask of an analysis."""

from dataclasses import dataclass

from service.errors import Problem

# Each kind's methods, the default first.
KINDS: dict[str, tuple[str, ...]] = {
    "saliency": ("em", "gibbs", "global"),
    "hierarchy": ("background", "plain"),
    "views": ("annealing", "hybrid", "walk", "split-merge"),
    "subspaces": ("student",),
    "shapes": ("student", "free", "shared", "kmeans", "nmf"),
}
_RANGES = {
    "seed": (0, 2**64 - 1),
    "clusters": (1, 32),
    "splits": (1, 1000),
    "angles": (2, 256),
    "smoothing": (0, 0.5),
}
_ONLY_FOR = {"splits": "hierarchy", "angles": "shapes", "smoothing": "shapes", "ignore_rotation": "shapes"}


@dataclass(frozen=True)
class Request:
    """Raises Problem, whose detail opens with the name of the option at fault. None is the default."""

    kind: str
    method: str | None = None
    seed: int = 0
    clusters: int | None = None  # in a hierarchy, the children of each node
    splits: int | None = None
    angles: int | None = None
    smoothing: float | None = None
    ignore_rotation: bool | None = None

    def __post_init__(self) -> None:
        if self.kind not in KINDS:
            raise Problem(422, f"kind: must be one of {', '.join(KINDS)}")
        if self.method is not None and self.method not in KINDS[self.kind]:
            raise Problem(422, f"method: {self.kind} has {', '.join(KINDS[self.kind])}")
        for name, kind in _ONLY_FOR.items():
            if getattr(self, name) is not None and self.kind != kind:
                raise Problem(422, f"{name}: is for {kind} only")
        for name, (least, most) in _RANGES.items():
            if (value := getattr(self, name)) is not None and not least <= value <= most:
                raise Problem(422, f"{name}: must be from {least} to {most}")

    @property
    def chosen_method(self) -> str:
        return self.method or KINDS[self.kind][0]
