"""What the words in a status or yes/no column mean."""

import re
from collections.abc import Iterable, Mapping, Sequence
from enum import Enum
from typing import NamedTuple

import numpy as np

from abm.basics.errors import InputError
from abm.files.cell_text import FAILED_LOOKUP, MISSING
from abm.files.number_text import readings
from wakeline.arguments import argument
from wakeline.intake.source import Source, word_key
from wakeline.intake.years import year_in


class Says(Enum):
    YES = "yes"
    NO = "no"
    GONE = "gone"  # It was there, and has been removed.
    NOTHING = "no result"
    UNKNOWN = "not known"


class Reading(NamedTuple):
    says: Says
    year: float = np.nan
    chance: float = 1.0  # Of a yes.


_FOUND = "detected|found|observed|seen|present|infested|invaded|established|collected|listed|positive"
_PLAIN_YES = r"yes|y|true|t|x|✓|✔|\+|pos|positive|present|detected|detect|1"
_WORDS = {
    Says.YES: rf"{_PLAIN_YES}|(locally |confirmed |verified )?({_FOUND})|presence|detection|confirmed"
    "|verified|vouchered|stocked|reproducing|research|research grade|abundant|common|dense|sparse|rare|few|many"
    "|treated|under treatment",
    Says.NO: rf"no|n|false|f|0|neg|(confirmed |verified )?(negative|absent)|absence|clean|nd|n d|none|nil"
    rf"|(not|non|none|no|never|nothing|un) ?({_FOUND}|detects?|detections?|evidence)|below (detection|lod)( limit)?|bdl"
    "|never|zero|failed|false positive|misidentified",
    Says.GONE: rf"eradicated|extirpated|delisted|de listed|no longer ({_FOUND})",
    Says.NOTHING: "(not|un) ?(sampled|tested|surveyed|checked|monitored|analy[sz]ed)|no (data|samples?)|ns|nan",
}
_SOME = re.compile(r"low|medium|moderate|high|[1-9][\d,]* ?(\+|(-|–|to) ?[\d,]+)")  # Amounts that are not 0.
STAGES = "veligers?|larvae?|juveniles?|adults?|settlers?|live|populations?"
_MONTHS = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)(uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?"
_DATE = re.compile(rf"\d+([-/.:t]\d+)+z?|\b\d{{4}}\b|(\b\d\d?[- ])?\b{_MONTHS}\b([- ]\d\d?\b)?")
_IDLE = re.compile(
    rf"\b(first|last|since|as of|in|on|for|the|was|were|{STAGES})\b|(?<!not )\b(surveyed|sampled|checked|tested)\b"
)


def read_word(cell: str, meanings: Mapping[str, bool], *, counts: bool = False) -> Reading:
    """`counts` says that numbers are amounts found, and not years or chances."""
    key = word_key(cell)
    if key in meanings:
        return Reading(Says.YES if meanings[key] else Says.NO, np.nan if counts else year_in(cell))
    if cell.lower() in MISSING - {FAILED_LOOKUP, "none"}:
        return Reading(Says.NOTHING)
    if numbers := readings(cell.lstrip(">≥~") if counts else cell):
        number = next(iter(numbers.values()))
        if number == 0:
            return Reading(Says.NO)
        if number > 0 and (counts or number <= 1):
            return Reading(Says.YES, chance=1.0 if counts else number)
        return Reading(Says.UNKNOWN if number < 0 or np.isnan(year_in(cell)) else Says.YES, year_in(cell))
    return Reading(Says.YES) if counts and _SOME.fullmatch(key) else _read_phrases(key)


def _read_phrases(text: str) -> Reading:
    """A cell may join several results, each with a date or a remark: 'No (2012); Yes (2015)'."""
    results = []
    for result in re.split(r"[;|]|,(?![^(]*\))(?! ?\d{4})", text):
        phrases = re.split(r"[()\[\],/&:]| and | - ", _DATE.sub(" ", result.partition("connected")[0]))
        phrases = [" ".join(re.sub("[-_.]", " ", _IDLE.sub(" ", phrase)).split()) for phrase in phrases]
        said = {_says(phrase) for phrase in phrases if phrase}
        if not said and (np.isfinite(year_in(result)) or re.search(STAGES, result)):
            said = {Says.YES}
        # "Absent, verified" is no positive sample.
        plain = not said or said != {Says.YES} or any(re.fullmatch(_PLAIN_YES, phrase) for phrase in phrases)
        results.append((said, year_in(result), plain))
    said = set().union(*(part for part, _, _ in results))
    years = {says: [year for part, year, _ in results if says in part and np.isfinite(year)] for says in said}
    unclear = any({Says.YES, Says.NO} <= part or (Says.NO in said and not plain) for part, _, plain in results)
    for says in (Says.UNKNOWN, Says.GONE, Says.YES, Says.NO, Says.NOTHING):
        if says in said and not unclear:
            return Reading(says, min(years[says], default=np.nan))
    return Reading(Says.UNKNOWN)


def _says(phrase: str) -> Says:
    return next((says for says, pattern in _WORDS.items() if re.fullmatch(pattern, phrase)), Says.UNKNOWN)


def meaning_flags(cells: Iterable[str]) -> str:
    """The flags that count these cells. A reader may paste them unread, so they never say no, which loses rows."""
    keys = list(dict.fromkeys(map(word_key, cells)))
    return argument("meanings", dict.fromkeys(keys[:6], True))


def unknown_words(source: Source, column: str, rows: Sequence[int]) -> InputError:
    """The error for the cells of these rows, which shows the column's values and the flag that settles each."""
    cells = [source.table.text(column)[row] for row in rows]
    return InputError(
        f"{source.table.where(rows[0])}: {source.listed([column])} is {repr(cells[0]) if cells[0] else 'blank'}, "
        f"which could mean yes or no. The column holds {source.tally(column)}. Say which for each such word, "
        f"as in {meaning_flags(cells)}."
    )
