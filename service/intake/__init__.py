"""Turns what users have (request bodies, exported files, line protocol) into readings.

`body.read_body` reads a request and `files.open_table` a file. Nothing after them knows the format.
"""

Reading = dict[str, object]
