"""Data as deflated base64: small, and inert in HTML whatever names it holds."""

import base64
import json
import zlib
from typing import Any


def pack(raw: bytes) -> str:
    return base64.b64encode(zlib.compress(raw, level=4)).decode()


def pack_json(data: Any) -> str:
    return pack(json.dumps(data, separators=(",", ":"), allow_nan=False).encode())
