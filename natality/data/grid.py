"""Turn delimited or space-aligned text into rows of cells."""

import csv
import io
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from natality.data.text import read_text
from natality.errors import InputError


@dataclass(frozen=True)
class Grid:
    """Rows of trimmed cells, without the empty rows."""

    name: str
    rows: list[list[str]]
    lines: list[int]
    """Each row's line in the file, from 1."""
    delimiter: str = ""

    def place(self, row: int) -> str:
        return f"{self.name}, line {self.lines[row]}"


def make_grid(name: str, numbered: list[tuple[int, list[str]]], delimiter: str = "") -> Grid:
    rows, lines = [], []
    for line, cells in numbered:
        row = [" ".join(cell.replace("\u200b", "").split()) for cell in cells]
        if any(row):
            rows.append(row)
            lines.append(line)
    if not rows:
        raise InputError(f"{name}: there is no table in it.")
    return Grid(name, rows, lines, delimiter)


def read_grid(path: Path) -> Grid:
    text = read_text(path)
    if declared := re.match(r'"?sep ?=(.)"?[^\n]*', text, re.IGNORECASE):
        text, delimiter = text[declared.end() :], declared[1]
    else:
        delimiter = _delimiter(text)
    if not delimiter:
        return make_grid(str(path), list(enumerate(map(str.split, text.split("\n")), 1)))
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        return make_grid(str(path), [(reader.line_num, row) for row in reader], delimiter)
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}. Is a quote open?") from None


def _delimiter(text: str) -> str:
    """The delimiter that splits the most lines alike; empty for space-aligned columns.

    Commas come last because they also stand in numbers and in Eurostat's packed keys.
    """
    unquoted = re.sub(r'"[^"]*"', "x", text[:200_000])
    lines = [line.strip(" ") for line in unquoted.split("\n") if line.strip()]
    agreeing = {}
    for delimiter in "\t;|,":
        counts = Counter(line.count(delimiter) for line in lines if delimiter in line)
        agreeing[delimiter] = max(counts.values(), default=0)
    best = max(agreeing.values())
    if best <= len(lines) / 4:
        return ""
    return next(delimiter for delimiter, count in agreeing.items() if count >= 0.8 * best)
