"""Shell-style patterns over stream ids, as in `?match=`, a token's streams and a `[[streams]]` table."""

import re
from fnmatch import translate


class Pattern:
    """`*` is any text, `?` any character, `[abc]` one of those; so `[*]` is a star."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.prefix = re.split(r"[*?\[]", text, maxsplit=1)[0]  # of every id that matches
        self._regex = re.compile(translate(text))

    def matches(self, stream_id: str) -> bool:
        return self._regex.match(stream_id) is not None
