"""What a request passes, in order: `request_metrics`, `problems`, `access`, `shedding`, `fast_routes`."""
