"""The verifier's one secret, and the keys derived from it."""

import secrets
from hashlib import blake2b

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

SECRET_BYTES = 32
SEALED_MAGIC = b"SVC\x01"
_KEY_ID_BYTES = 8
_SALT_BYTES = 16
_HEADER_BYTES = len(SEALED_MAGIC) + _KEY_ID_BYTES + _SALT_BYTES
_NONCE = bytes(12)  # safe to fix, because each sealed record has a key of its own


def _derive(key: bytes, purpose: bytes) -> bytes:
    return blake2b(purpose, key=key, digest_size=32).digest()


class Keys:
    """Pipelines of different names share nothing but the signing key, even if they share the secret."""

    def __init__(self, secret: bytes, name: str) -> None:
        self.fingerprint = _derive(secret, b"fingerprint " + name.encode())
        self._sealing = _derive(secret, b"sealing " + name.encode())
        self._prefix = SEALED_MAGIC + _derive(secret, b"id " + name.encode())[:_KEY_ID_BYTES]
        self._signing = Ed25519PrivateKey.from_private_bytes(_derive(secret, b"signing"))
        self.public = self._signing.public_key().public_bytes_raw()

    def sign(self, message: bytes) -> bytes:
        return self._signing.sign(message)

    def seal(self, label: bytes, plain: bytes) -> bytes:
        """Encrypt and authenticate. It opens only under the same label."""
        header = self._prefix + secrets.token_bytes(_SALT_BYTES)
        return header + AESGCM(_derive(self._sealing, header)).encrypt(_NONCE, plain, label)

    def open(self, label: bytes, sealed: bytes) -> bytes | None:
        header, body = sealed[:_HEADER_BYTES], sealed[_HEADER_BYTES:]
        try:
            return AESGCM(_derive(self._sealing, header)).decrypt(_NONCE, body, label)
        except InvalidTag:
            return None

    def is_from_another_key(self, sealed: bytes) -> bool:
        return sealed.startswith(SEALED_MAGIC) and not sealed.startswith(self._prefix)
