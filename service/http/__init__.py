"""The HTTP interface. A request passes the `transport` and the `middleware`, and then its route."""
