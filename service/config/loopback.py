"""Whether a host is this machine. Nobody else can reach such an address, and no proxy can either."""

import ipaddress


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
