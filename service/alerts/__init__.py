"""Posts to a URL when a stream has been in trouble for long enough, and when that ends.

One worker at a time holds the store's `ledger`, and runs the `watcher`. Its `board` has a `tracker` for each
alert, which knows which `conditions` hold. Each `message` goes into the ledger before `delivery` sends it by
`posting`. No reading waits for any of this.
"""
