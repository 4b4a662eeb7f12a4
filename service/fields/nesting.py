"""Gives the fields of nested objects dotted names, in a reading that was sent and in a row of a file."""

from collections.abc import Mapping

from service.config.limits import LONGEST_NAME
from service.errors import shown


def flattened(source: Mapping[str, object], depth: int) -> dict[str, object]:
    """`depth` is how many objects may lie inside each other, this one included. Raises ValueError."""
    flat: dict[str, object] = {}
    _spread(source, "", flat, depth)
    return flat


def _spread(source: Mapping[str, object], prefix: str, into: dict[str, object], depth: int) -> None:
    for key, value in source.items():
        name = prefix + key
        if not isinstance(value, dict):
            if name in into:
                raise ValueError(f"field {shown(name)} is given twice, once inside an object")
            into[name] = value
        elif depth == 1:
            raise ValueError(f"field {shown(name)} is nested too deep")
        elif len(name) > LONGEST_NAME:  # or a small body could spell it out again for each field inside
            raise ValueError(f"field {shown(name)} has a name of over {LONGEST_NAME} characters")
        else:
            _spread(value, name + ".", into, depth - 1)
