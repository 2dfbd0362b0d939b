"""Asks a server for JSON, with timeouts and retries, and keeps its answers on disk."""

import hashlib
import json
import os
import time
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from ... import __version__
from ...errors import InputError
from ..files import write_text

TIMEOUT = 60.0  # seconds, for one request
PAUSES = 0.5, 2.0, 6.0  # seconds before each retry
KEPT_SECONDS = 30 * 86_400  # roads change, so an older answer is asked for again
BUSY = 408, 429, 500, 502, 503, 504


class Refusal(InputError):
    """A request that the server has understood and turned down."""

    def __init__(self, message: str, code: str) -> None:
        super().__init__(message)
        self.code = code


def cache_folder() -> Path:
    home = (
        os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or os.path.expanduser("~/.cache")
    )
    return Path(home, "gpu-cvrp", "roads")


def _file_for(address: str) -> Path:
    return cache_folder() / f"{hashlib.sha256(address.encode()).hexdigest()[:32]}.json"


def kept_answer(address: str) -> Any:
    with suppress(OSError, ValueError):
        if time.time() - _file_for(address).stat().st_mtime < KEPT_SECONDS:
            return json.loads(_file_for(address).read_bytes())
    return None


def keep_answer(address: str, answer: Any) -> None:
    """A cache that cannot be written only costs time."""
    with suppress(OSError, InputError):
        _file_for(address).parent.mkdir(0o700, parents=True, exist_ok=True)
        write_text(_file_for(address), json.dumps(answer))


def forget_old_answers() -> None:
    with suppress(OSError):
        for path in cache_folder().glob("*.json"):
            if time.time() - path.stat().st_mtime > KEPT_SECONDS:
                path.unlink()


def _get(address: str) -> tuple[int, bytes]:
    from urllib import error, request

    is_local = urlsplit(address).hostname in ("localhost", "127.0.0.1", "::1")
    opener = request.build_opener(request.ProxyHandler({} if is_local else None))
    try:
        with opener.open(
            request.Request(address, headers={"User-Agent": f"gpu-cvrp/{__version__}"}), timeout=TIMEOUT
        ) as reply:
            return reply.status, reply.read()
    except error.HTTPError as reply:
        with reply:
            return reply.code, reply.read()


def ask(server: str, address: str) -> dict[str, Any]:
    """`server` is what messages call it: the rest of an address holds the user's places, and may hold a key."""
    from http.client import HTTPException

    for pause in (*PAUSES, None):
        try:
            status, body = _get(address)
            if status not in BUSY:
                break
            fault = f"it answers with HTTP {status}"
        except (OSError, HTTPException, ValueError) as error:
            fault = str(getattr(error, "reason", error)) or "no answer"
        if pause is None:
            raise InputError(f"{server} cannot be reached after {len(PAUSES) + 1} tries: {fault}")
        time.sleep(pause)
    answer = None
    with suppress(ValueError, RecursionError):
        answer = json.loads(body)
    code = "TooBig" if status in (413, 414) else answer.get("code") if isinstance(answer, dict) else None
    if code is None:
        raise InputError(f"{server} does not answer as an OSRM server does (HTTP {status})")
    if code != "Ok" or not isinstance(answer, dict):
        said = str(answer.get("message", ""))[:200] if isinstance(answer, dict) else ""
        raise Refusal(f"{server} refuses: {code}. {said}".strip(), str(code))
    return answer
