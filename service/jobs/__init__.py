"""Analyses of a stream's retained readings, run outside the serving process.

`task` takes the readings from a stream. `queue` hands one task at a time to `process`, whose child runs
`worker`. `records` keeps each job in the store, where any replica finds it.
"""
