"""MQTT: readings come in from topics, and each stream's current mode goes out as a retained message.

`bridge` runs in the one worker that holds the `lock`. Its `link` makes one `connection` after another, each
with its own `terms` and `subscriptions`. Messages go from the `inbox` to `incoming`. `outgoing` gives a
`sender` the modes, and what `discovery` tells Home Assistant.
"""
