"""The service's configuration, a stream's settings, and the limits."""
