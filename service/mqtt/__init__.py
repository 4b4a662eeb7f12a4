"""MQTT: readings come in from topics, and each stream's current mode goes out as a retained message.

`bridge` joins `incoming` and `outgoing` to one `link`, in the one worker that holds the `lock`.
"""
