"""Reading text as people save it, and writing files so that a failure loses nothing."""

import codecs
import io
import os
import re
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from ..errors import InputError, file_error
from ..text import well_formed

PathLike = str | os.PathLike[str]

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
LEGACY = "cp1252"


def read_bytes(path: PathLike, most: int = -1) -> bytes:
    try:
        with open(path, "rb") as file:
            return file.read(most)
    except OSError as error:
        raise file_error(path, None, f"cannot be read: {error.strerror}") from None


def _legacy_text(data: bytes) -> str:
    """Text that is not valid UTF-8. Where it mostly is, only the stray bytes take the legacy code page."""
    text = data.decode("utf-8", errors="surrogateescape")
    stray = re.compile("[\udc80-\udcff]")
    if len(re.findall("[^\0-\x7f]", text)) < 2 * len(stray.findall(text)):
        return data.decode(LEGACY, errors="replace")
    return stray.sub(lambda byte: bytes([ord(byte[0]) - 0xDC00]).decode(LEGACY, errors="replace"), text)


def read_text(path: PathLike, encoding: str | None = None) -> tuple[str, bool]:
    """A file's text with "\\n" line ends, and whether a legacy code page had to be assumed."""
    data = read_bytes(path)
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    head = data[:400]
    if not marked and head.count(0) > len(head) // 4:
        marked = "utf-16-le" if head[1::2].count(0) > head[0::2].count(0) else "utf-16-be"
    assumed = False
    try:
        text = data.decode(encoding or marked or "utf-8")
    except LookupError:
        raise InputError(f"{encoding!r} is not a known text encoding") from None
    except UnicodeError as error:
        if encoding or marked:
            line = data[: getattr(error, "start", 0)].count(b"\n") + 1
            raise file_error(path, line, f"is not valid {encoding or marked}, or is cut off") from None
        text, assumed = _legacy_text(data), True
    text = re.sub(r"\r+\n|\r", "\n", text.lstrip("\ufeff").rstrip("\x1a"))
    if "\0" in text:
        raise file_error(path, text[: text.index("\0")].count("\n") + 1, "holds binary data, not text")
    if not text.strip():
        raise file_error(path, 1, "the file is empty")
    return text, assumed


def quoted(text: str) -> str:
    """A piece of a file, fit to stand in a one-line message."""
    return repr(text if len(text) <= 40 else text[:37] + "...")


def _is_special(path: Path) -> bool:
    """A device or a pipe, which must be written to and not replaced."""
    return path.exists() and not path.is_file() and not path.is_dir()


def _beside(path: Path) -> Path:
    return path.with_name(f".{path.name[:100]}.{secrets.token_hex(4)}.tmp")


def require_writable(path: PathLike) -> None:
    """Fail now, rather than after a search."""
    target = Path(os.path.realpath(path))
    try:
        if target.is_dir():
            raise file_error(path, None, "cannot be written: it is a folder")
        if target.exists() and not os.access(target, os.W_OK):
            raise file_error(path, None, "cannot be written: it is read-only")
        if not _is_special(Path(path)):
            probe = _beside(target)
            probe.touch()
            probe.unlink()
    except OSError as error:
        raise file_error(path, None, f"cannot be written: {error.strerror}") from None


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """A scratch path that takes the place of `path` once the block has written it whole."""
    target = Path(os.path.realpath(path))
    scratch = _beside(target)
    try:
        if _is_special(Path(path)):
            yield Path(path)
            return
        try:
            yield scratch
            with scratch.open("rb+") as file:
                os.fsync(file.fileno())
            if target.exists():
                scratch.chmod(target.stat().st_mode)
            os.replace(scratch, target)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise file_error(path, None, f"cannot be written: {error.strerror or error}") from None


@contextmanager
def atomic_write(path: PathLike) -> Iterator[IO[bytes]]:
    with replacing(path) as scratch, scratch.open("wb") as file:
        yield file


@contextmanager
def buffered_write(path: PathLike) -> Iterator[IO[bytes]]:
    """For a library that cannot take a failed write: an archive that fails halfway fails again as it is closed."""
    yield (data := io.BytesIO())
    with atomic_write(path) as file:
        file.write(data.getvalue())


def write_text(path: PathLike, text: str) -> None:
    with atomic_write(path) as file:
        file.write(well_formed(text).encode())
