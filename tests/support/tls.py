"""A certificate for a test's own server."""

import subprocess


def self_signed(program, folder, *more):
    """The paths of a key and its certificate, for 127.0.0.1."""
    key, certificate = folder / "key.pem", folder / "certificate.pem"
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=test"
    files = ["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate]
    openssl = program("openssl", "apt-get install openssl")
    subprocess.run([openssl, *request.split(), *files, *more], check=True, capture_output=True)
    return key, certificate


def signed_by(program, authority, folder):
    """The same, but signed by `authority`, which is what `self_signed` gave."""
    folder.mkdir()
    signer = ["-subj", f"/CN={folder.name}", "-CAkey", authority[0], "-CA", authority[1]]
    return self_signed(program, folder, *signer, "-addext", "basicConstraints=CA:FALSE")
