"""One signed post to a rule's URL, and why it failed."""

import asyncio
import ssl
import time
from collections.abc import Mapping
from contextlib import suppress
from email.utils import mktime_tz, parsedate_tz
from typing import Any, NamedTuple

import httpx
from pydantic_core import to_json

from service.alerts.message import headers_for
from service.config.alert_rule import AlertRule
from service.config.loopback import is_loopback

TIMEOUT = 20.0  # seconds; Standard Webhooks asks for 15 to 30


class Failure(NamedTuple):
    cause: str  # which holds nothing of the URL but its host, and nothing of the reply's body
    status: int | None = None
    retry_after: float = 0


class Poster:
    """For one URL."""

    def __init__(self, url: str) -> None:
        self._url = url
        self._client: httpx.AsyncClient | None = None

    async def post(self, body: Mapping[str, Any], rule: AlertRule) -> Failure | None:
        try:
            self._client = self._client or await asyncio.to_thread(self._new_client)
        except OSError as error:
            return Failure(f"cannot load the certificates that SSL_CERT_FILE names: {error.strerror}")
        except (ValueError, ImportError, httpx.InvalidURL):
            return Failure("cannot use the proxy that the environment names")
        content = to_json(body)
        headers = headers_for(body["id"], content, rule.key, int(time.time()))
        try:
            async with (
                asyncio.timeout(TIMEOUT),
                self._client.stream("POST", self._url, content=content, headers=headers) as reply,
            ):
                status, asked = reply.status_code, reply.headers.get("Retry-After", "")
        except TimeoutError:
            return Failure(f"no answer within {TIMEOUT:g} s")
        except Exception as error:
            return Failure(_cause_of(error))
        if 200 <= status < 300:
            return None
        cause = f"status {status}" + (", and redirects are not followed" if 300 <= status < 400 else "")
        return Failure(cause, status, _seconds_in(asked))

    async def close(self) -> None:
        if self._client:
            await self._client.aclose()

    def _new_client(self) -> httpx.AsyncClient:
        """It takes a moment, to load the certificates. No proxy is used for this machine."""
        address = httpx.URL(self._url)
        trusted = httpx.create_ssl_context() if address.scheme == "https" else False
        return httpx.AsyncClient(verify=trusted, timeout=None, trust_env=not is_loopback(address.host))


def _cause_of(error: Exception) -> str:
    cause: BaseException | None = error
    while cause is not None:
        if isinstance(cause, ssl.SSLCertVerificationError):
            return f"its certificate is not trusted: {cause.verify_message}"
        if isinstance(cause, ssl.SSLError) and cause.reason:
            return f"TLS failed: {cause.reason}"
        cause = cause.__cause__ or cause.__context__
    return "cannot connect" if isinstance(error, httpx.ConnectError) else type(error).__name__


def _seconds_in(retry_after: str) -> float:
    """It is a number of seconds, or a date."""
    if retry_after.isdecimal():
        return float(retry_after)
    with suppress(ValueError, OverflowError):
        if date := parsedate_tz(retry_after):
            return max(0, mktime_tz(date) - time.time())
    return 0
