"""The console's token and certificate. Only the user can read their files."""

import datetime
import ipaddress
import os
import secrets
import socket
from contextlib import suppress
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from complt_ros.atomic_write import write_atomically
from complt_ros.errors import ErrorCode, InputError
from complt_ros.state_folder import state_folder

_SHORTEST_TOKEN = 16
_PRIVATE = 0o600
_VALID = datetime.timedelta(days=800)  # Apple's browsers refuse more than 825.
_RENEWED_AFTER = datetime.timedelta(days=700)


def token() -> str:
    """It stays the same across restarts, so that an open page and a bookmark keep working."""
    source = "COMPLT_CONSOLE_TOKEN"
    if not (found := os.environ.get(source)):
        file = state_folder() / "console" / "token"
        if not file.exists():
            write_atomically(file, secrets.token_hex(16).encode(), _PRIVATE)
        source = str(file)
        found = file.read_text(errors="replace").strip()
    if len(found) < _SHORTEST_TOKEN or not (found.isascii() and found.isalnum()):
        message = f"{source} needs {_SHORTEST_TOKEN} or more letters and digits"
        raise InputError(ErrorCode.BAD_OPTION, message)
    return found


def own_certificate(host: str) -> Path:
    """A PEM file with a self-signed certificate for this name or address, and its key."""
    file = state_folder() / "console" / f"{host.replace(':', '_')}.pem"
    now = datetime.datetime.now(datetime.timezone.utc)
    if not file.exists() or file.stat().st_mtime < (now - _RENEWED_AFTER).timestamp():
        write_atomically(file, _self_signed(host, now), _PRIVATE)
    return file


def fingerprint(certificate: Path) -> str:
    digest = x509.load_pem_x509_certificate(certificate.read_bytes()).fingerprint(hashes.SHA256())
    return digest.hex(":").upper()


def _self_signed(host: str, now: datetime.datetime) -> bytes:
    key = ec.generate_private_key(ec.SECP256R1())
    subject = x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, "complt console")])
    own: x509.GeneralName = x509.DNSName(host)
    with suppress(ValueError):
        own = x509.IPAddress(ipaddress.ip_address(host))
    names = [own, x509.DNSName(f"{socket.gethostname()}.local")]
    certificate = (
        x509.CertificateBuilder(subject, subject, key.public_key(), x509.random_serial_number())
        .not_valid_before(now - datetime.timedelta(days=1))
        .not_valid_after(now + _VALID)
        .add_extension(x509.SubjectAlternativeName(names), critical=False)
        .add_extension(x509.ExtendedKeyUsage([ExtendedKeyUsageOID.SERVER_AUTH]), critical=False)
        .sign(key, hashes.SHA256())
    )
    pem = serialization.Encoding.PEM
    private = key.private_bytes(
        pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    return certificate.public_bytes(pem) + private
