"""What has happened in a stream. It does not forget, and the model's later moves do not change it.

The newest `rows` wait in the `head`. From there they go into `blocks`, in time order, from which `rollups`
derives what totals and `episodes` need. When a reading leaves the history, its share of the roll-ups stays.
`record` keeps all this in step, as `pages` and other `parts` that are fetched only when they are needed.
"""
