"""Users' text, made fit for a terminal or a file without ceasing to be text."""

import re

_NOT_IN_XML = "\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff"
_STEERS_A_TERMINAL = "\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ufffe\uffff"


def well_formed(text: str) -> str:
    """Python keeps the bytes of a file name that is not UTF-8 as surrogates. They are taken as Windows-1252."""

    def mended(match: re.Match[str]) -> str:
        byte = ord(match[0]) - 0xDC00
        return bytes([byte]).decode("cp1252", "replace") if 0x80 <= byte <= 0xFF else "\ufffd"

    return text if text.isascii() else re.sub("[\ud800-\udfff]", mended, text)


def for_xml(text: str) -> str:
    return re.sub(f"[{_NOT_IN_XML}]", " ", well_formed(text))


def for_terminal(text: str) -> str:
    """One line, in which each control character stands as its escape, such as \\n."""
    return re.sub(f"[{_STEERS_A_TERMINAL}]", lambda match: ascii(match[0])[1:-1], well_formed(text))
