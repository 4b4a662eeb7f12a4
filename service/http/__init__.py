"""The HTTP API. `app` puts the middleware and the routes together."""
