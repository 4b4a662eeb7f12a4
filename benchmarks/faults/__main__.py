"""Prints the tables on faults of docs/benchmarks.md. MODEWATCH_DATA names the folder of real data."""

from benchmarks.common import print_table, real_data
from benchmarks.faults import health, incidents, peers, sets

METHODS = {
    "modewatch": sets.ours,
    "Hotelling's T²": peers.hotelling,
    "HalfSpaceTrees": peers.half_space_trees,
}
TARGETS = [
    "at least 80%",
    "at most 13%",
    "at least 78%",
    "at most 1%",
    "at least 95%",
    "at most 5%",
    "at most 3%",
]


def main() -> None:
    data = real_data()
    scores = [sets.score(data, method) for method in METHODS.values()]
    rows = [
        [figure, *(f"{each[figure]:.1%}" for each in scores), target]
        for figure, target in zip(scores[0], TARGETS, strict=True)
    ]
    print_table(["", *METHODS, "target"], rows)
    print_table(["", "modewatch", "target"], incidents.rows(data))
    shares = ", ".join(f"{form} {share:.2%}" for form, share in health.flagged(data).items())
    print(f"Readings with a health problem: {shares}.")
    print(f"Change in the mean AMI when stuck features are left out: {health.quality_change(data):+.4f}.")


if __name__ == "__main__":
    main()
