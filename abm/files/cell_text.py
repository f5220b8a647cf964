"""The text of one cell: tidied on the way in, and kept from becoming a formula on the way out."""

import re
import unicodedata

from abm.files.number_text import POINT_OR_THOUSANDS

# What people and programs write for "no value". It counts as blank where a number or a yes/no is due, never as an id.
MISSING = frozenset({"", "na", "n/a", "n.a.", "#n/a", "<na>", "null", "<null>", "none", ".", "-", "--", "–", "—"})
# A lookup that failed is an unknown value, and never a zero or a default.
FAILED_LOOKUP = "#n/a"
# What stands for a workbook's formula that has no stored value.
UNCALCULATED = "#UNCALCULATED"

_INVISIBLE = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\u200b\u200e\u200f\ufeff]")
_VISIBLE = b"\t\n" + bytes(range(32, 127))
_FIXED_SPACE = re.compile(r"[\u00a0\u2007\u2009\u202f]")
_FORMULA_START = re.compile(r"'*[=+\-@＝＋－＠]")
_SIGNED_NUMBER = re.compile(r"[+-][0-9]+(\.[0-9]+)?")
_TEXT_FORMULA = re.compile(r'="([^"]*)"')


def column_key(header: str) -> str:
    """The name by which a column is known: lower-case and trimmed, with underscores for spaces."""
    return "_".join(tidy(header).lower().split())


def tidy(text: str) -> str:
    """Text with one kind of line end, space and accent, and nothing invisible."""
    if text.isascii() and not text.encode().translate(None, _VISIBLE):
        return text
    text = _INVISIBLE.sub("", text).replace("\r\n", "\n").replace("\r", "\n")
    return text if text.isascii() else unicodedata.normalize("NFC", _FIXED_SPACE.sub(" ", text))


def guard(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run."""
    text = tidy(text).strip()
    return f"'{text}" if _FORMULA_START.match(text) and not _SIGNED_NUMBER.fullmatch(text) else text


def unguard(cell: str) -> str:
    """Undo `guard`, and unwrap ="0090", with which exports protect leading zeros."""
    if cell.startswith("'") and _FORMULA_START.match(cell):
        return cell[1:]
    wrapped = _TEXT_FORMULA.fullmatch(cell)
    return wrapped[1].strip() if wrapped else cell


def stored_text(value: object) -> str:
    """The text for a value from a file that knows numbers from text, such as a workbook."""
    if isinstance(value, str):
        return unguard(tidy(value).strip())
    # Such files may keep every number as a float, ids and years too.
    text = str(value).removesuffix(".0")
    # The zero tells a stored 1.234 from that text, which may mean a thousand times more.
    return f"{text}0" if POINT_OR_THOUSANDS.fullmatch(text) else text
