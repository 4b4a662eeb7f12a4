"""Stream ids for names that come from elsewhere: a series, a topic, or a cell of a file."""

import hashlib

from service.config.limits import LONGEST_ID

_DIGEST = 10


def id_for(name: str) -> str:
    """The name itself where it can be, with ~ for each slash. Different names get different ids."""
    plain = name.isprintable() and "~" not in name and name not in ("", ".", "..")
    if plain and len(name) <= LONGEST_ID:
        return name.replace("/", "~")
    readable = "".join(letter if letter.isprintable() else "_" for letter in name[: LONGEST_ID - _DIGEST - 1])
    digest = hashlib.sha256(name.encode(errors="surrogatepass")).hexdigest()[:_DIGEST]
    return f"{readable.replace('/', '~')}~{digest}"
