"""What has happened in a stream. It does not forget, and the model's later moves do not change it.

The newest `rows` wait in the `head`. From there they go into `blocks`, in time order, from which `rollups`
derives what totals and `episodes` need. When a reading leaves the history, its share of the roll-ups stays.
`record` keeps all this in step, as `pages` and other `parts` that are fetched only when they are needed.

- The head is sealed into blocks at 512 to 1,024 rows. The size differs by stream, so that one request does
  not seal a whole fleet. In a long history, up to four batches share one seal.
- A row's label is its mode's id and a code for the name that a rule gave it. The user's names and merges are
  applied when a label is read, so they rewrite nothing.
- A late reading goes into its block, whose roll-ups are then derived again. Teaching does the same.
- A block is stamped with the rules that named it. If the config file's rules change, it is named again when
  it is read.
- A stored block or page never changes; its replacement gets a new key. The stream fetches them as it needs
  them, on a thread, and starts again if one has gone.
- A feature keeps its column for good, while the estimator has columns only for the features in use. The
  estimator also counts its own readings, and that count is below `seq` after a pause, a late reading or
  learning again.
"""
