"""Checks the signature of a Sorna request."""

import hashlib
import hmac
import re
from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from email.utils import parsedate_to_datetime

from werkzeug import Request

from gradebox.sorna.problems import Problem

_HEADER = re.compile(
    r"(Sorna|BackendAI) +signMethod=HMAC-(SHA256|SHA384|SHA512), *credential=(.+):([0-9a-f]+)"
)
_MAX_SKEW = timedelta(minutes=15)


def is_signed(request: Request) -> bool:
    return request.headers.get("Authorization", "").startswith(("Sorna ", "BackendAI "))


def _moment(date: str) -> datetime:
    try:
        moment = datetime.fromisoformat(date) if date[:4].isdigit() else parsedate_to_datetime(date)
        moment = moment.replace(tzinfo=moment.tzinfo or UTC).astimezone(UTC)
    except (ValueError, OverflowError):
        raise Problem(400, "invalid-auth-params", "Date is missing or malformed") from None
    if abs(moment - datetime.now(UTC)) > _MAX_SKEW:
        raise Problem(400, "invalid-auth-params", "Date is more than 15 minutes off")
    return moment


def signer_of(request: Request, keypairs: Mapping[str, str]) -> str:
    """Return the access key that has signed the request."""
    headers = request.headers
    if not (match := _HEADER.fullmatch(headers.get("Authorization", ""))):
        raise Problem(400, "invalid-auth-params", "the Authorization header is malformed")
    brand, algorithm, access_key, signature = match[1], match[2].lower(), match[3], match[4]
    date = headers.get("Date") or headers.get(f"X-{brand}-Date", "")
    host, day = headers.get("Host", ""), f"{_moment(date):%Y%m%d}"
    body = b"" if request.mimetype.startswith("multipart/") else request.get_data()
    kind = "multipart/form-data" if request.mimetype.startswith("multipart/") else request.mimetype
    lines = (
        request.method,
        request.environ.get("RAW_URI", request.path),
        date,
        f"host:{host}",
        f"content-type:{kind or 'application/octet-stream'}",
        f"x-{brand.lower()}-version:{headers.get(f'X-{brand}-Version', '')}",
        hashlib.new(algorithm, body).hexdigest(),
    )
    expected = keypairs.get(access_key, "").encode()
    for text in (day, host, "\n".join(lines)):
        expected = hmac.digest(expected, text.encode(), algorithm)
    if not (hmac.compare_digest(expected.hex(), signature) and access_key in keypairs):
        raise Problem(401, "auth-failed", "the access key or the signature is wrong")
    return access_key
