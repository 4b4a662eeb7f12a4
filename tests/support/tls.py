"""A certificate for a test's own server."""

import subprocess


def self_signed(program, folder):
    """The paths of a key and its certificate, for 127.0.0.1."""
    key, certificate = folder / "key.pem", folder / "certificate.pem"
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=test"
    files = ["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate]
    openssl = program("openssl", "apt-get install openssl")
    subprocess.run([openssl, *request.split(), *files], check=True, capture_output=True)
    return key, certificate
