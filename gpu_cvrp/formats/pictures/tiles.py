"""The server of the street map beneath a plan's page."""

import html
import re
from urllib.parse import urlsplit

from ...errors import InputError

_SETTING = re.compile(r'(img-src data: )[^"]*(">\s*<meta name="tiles" content=")[^"]*')


def host_of(tiles: str) -> str:
    """As a page's security policy names it."""
    is_sound = re.fullmatch(r"https?://(\{s\}\.)?[\w.-]+(:\d+)?/[!-~]*", tiles, re.ASCII)
    fields = {*re.findall(r"\{(.*?)\}", tiles)}
    if not is_sound or not {*"zxy"} <= fields <= {*"zxysr"}:
        raise InputError(
            "tiles must be an address with {z}, {x} and {y}, such as https://tiles.example/{z}/{x}/{y}.png"
        )
    parts = urlsplit(tiles)
    return f"{parts.scheme}://{parts.netloc.replace('{s}', '*')}"


def with_tiles(page: str, tiles: str) -> str:
    """The page, taking its streets from this address and no other."""
    host = host_of(tiles)
    page, count = _SETTING.subn(
        lambda found: f"{found[1]}{host}{found[2]}{html.escape(tiles)}", page, count=1
    )
    if not count:
        raise InputError(
            "this page takes no other tiles: write it again, with gpu-cvrp evaluate LIST PLAN -o plan.html"
        )
    return page
