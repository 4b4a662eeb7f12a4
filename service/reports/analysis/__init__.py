"""Batch analyses in the user's own field names and units: the JSON result, a report and a picture.

`rows.analyse_rows` and `tracks.analyse_tracks` take and give plain data, so they can run in any process.
Only `request` is light; import the others where they are used.
"""
