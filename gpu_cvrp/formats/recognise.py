"""Tells a file's format from its content. The extension decides only where the content is damaged."""

import os
import re
import zipfile
from pathlib import Path

from ..errors import file_error
from .files import PathLike, read_bytes, read_text

EXCEL = (".xlsx", ".xlsm")
BENCHMARK_FILES = (".vrp", ".sd", ".vrpspd", ".vrpspdtw")
TABLES = (".csv", ".tsv", *EXCEL)
INSTANCE_FORMATS = (
    "list",
    "vrplib",
    "solomon",
    "cordeau",
    "or-library",
    "dimacs",
    "li-lim",
    "sartori",
    "vroom",
)
_SAVE = ": save it as .xlsx or .csv"
_SIGNATURES = {
    b"\x93NUMPY": "npy",
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password" + _SAVE,
    b"%PDF": "a PDF" + _SAVE,
    b"PAR1": "a Parquet file" + _SAVE,
    b"SQLite format": "an SQLite database: export a table as .csv",
    b"\x89HDF": "an HDF5 file: save its arrays with numpy.savez",
    b"MATLAB": "a MATLAB file: save its arrays with numpy.savez",
    b"\x1f\x8b": "a gzip archive: unpack it",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"\x00\x00\x27\x0a": "a shapefile: export its table as .csv",
    **{
        bytes([0x80, protocol]): "a pickle, which could run code: save its arrays with numpy.savez"
        for protocol in range(2, 6)
    },
}
_MEMBERS = {
    r"xl/workbook\.xml": "workbook",
    r"xl/workbook\.bin": "an .xlsb workbook" + _SAVE,
    r"content\.xml": "an OpenDocument spreadsheet" + _SAVE,
    r".*\.iwa": "a Numbers spreadsheet" + _SAVE,
    r"word/.*": "a Word document" + _SAVE,
    r".*data\.pkl": "a PyTorch file, which could run code: save its arrays with numpy.savez",
    r".*\.npy": "npz",
    r".*": "a zip archive: unpack it",
}
_MARKUP = {
    r"<instance\b[\s\S]*<network\b": "VRP-REP XML",
    r"<kml\b": "KML",
    r"<gpx\b": "GPX",
    r"<html\b|<table\b": "HTML" + _SAVE,
    r"": "XML",
}
_JSON = {
    r'"gpu-cvrp [\w ]+"|"routes"\s*:': "a plan in JSON",
    r'"FeatureCollection"': "GeoJSON: export its table as .csv",
    r'"jobs"\s*:|"shipments"\s*:|"vehicles"\s*:|"matri(x|ces)"\s*:': "vroom",
    r'"durations"|"distances"': "a matrix in JSON: give it as --matrix, beside a list of customers",
    r"": "JSON",
}


def binary_format(path: PathLike) -> str | None:
    """ "workbook", "npz", "npy", the description of one that is not read, or None for text."""
    if not os.path.isfile(path):  # a pipe can be read only once
        return None
    head = read_bytes(path, 16)
    if head.startswith(b"PK\x03\x04"):
        try:
            with zipfile.ZipFile(path) as archive:
                names = archive.namelist() or [""]
        except Exception:  # a damaged archive fails in several ways
            return "npz" if Path(path).suffix.lower() == ".npz" else "workbook"
        return next(
            kind
            for pattern, kind in _MEMBERS.items()
            if any(re.fullmatch(pattern, n, re.DOTALL) for n in names)
        )
    return next((kind for signature, kind in _SIGNATURES.items() if head.startswith(signature)), None)


def refusal(path: PathLike, description: str) -> Exception:
    name, colon, advice = description.partition(":")
    return file_error(path, None, f"is {name}, which is not read here{colon}{advice}")


def instance_format(path: PathLike, encoding: str | None) -> tuple[str, str]:
    """One of INSTANCE_FORMATS, and the text."""
    kind = binary_format(path)
    if kind == "workbook":
        return "list", ""
    if kind == "npz":
        raise file_error(path, None, "holds a batch: solve and evaluate take one, and read_batch in Python")
    if kind == "npy":
        raise refusal(path, "a NumPy array: give a matrix as --matrix, beside a list of customers")
    if kind is not None:
        raise refusal(path, kind)
    is_table = Path(path).suffix.lower() in TABLES
    if is_table and not os.path.isfile(path):
        return "list", ""
    text = read_text(path, encoding)[0]
    kind = _text_format(text.lstrip()[:100_000], is_table)
    if kind not in INSTANCE_FORMATS:
        raise refusal(path, kind)
    return kind, text


def _text_format(text: str, is_table: bool) -> str:
    def has(pattern: str) -> bool:
        return bool(re.search(pattern, text, re.IGNORECASE | re.MULTILINE))

    if re.match(r'<[?!a-zA-Z]|\{\s*["}]|\[\s*[\[{]', text):
        return next(kind for pattern, kind in (_MARKUP if text[0] == "<" else _JSON).items() if has(pattern))
    if has(r"^\s*(\w+_SECTION[\s:]*$|(EDGE_WEIGHT_TYPE|DIMENSION)\s*:)"):
        return "vrplib"
    if has(r"^\s*SIZE\s*:") and has(r"^\s*NODES\s*$"):
        return "sartori"
    if has(r"^\s*VEHICLE\b[^,;]*^\s*CUST\s+NO"):
        return "solomon"
    if re.match(r"route\s*#?\s*\d+\s*:", text, re.IGNORECASE):
        return "a plan: name the instance first"
    lines = [line.split() for line in text.split("\n", 60)[:60] if line.strip()]
    widths = list(map(len, lines))
    if re.fullmatch(r"[-+.0-9e\s]+", " ".join(lines[0])) and not (is_table and has("[a-df-z]{2}")):
        if widths[:2] == [4, 2] and (groups := re.fullmatch("[1-9][0-9]?", lines[0][3])):
            after = widths[1 + int(groups[0]) :][:1]
            if after and after[0] >= 7 and set(widths[1 : 1 + int(groups[0])]) == {2}:
                return "cordeau"
        if widths[:3] == [4, 2, 3]:
            return "or-library"
        if widths[:3] == [3, 9, 9]:
            return "li-lim"
        return "dimacs"
    is_delimited = any(sum(mark in line for line in text.split("\n", 9)[:9]) > 1 for mark in ",;\t|")
    has_header = re.search(r"\b(demand|x\s+y|lat\w*\s+lo?n\w*)\b", " ".join(lines[0]), re.IGNORECASE)
    is_keyed = re.match(r"(NAME|TYPE|COMMENT|CAPACITY)\s*:", text, re.IGNORECASE)
    return (
        "list"
        if is_table or (not is_keyed and (is_delimited or has_header))
        else "dimacs"
        if text[0].isdigit()
        else "vrplib"
    )
