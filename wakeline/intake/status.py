"""What a row's status, result and count columns say together."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping

import numpy as np

from abm.basics.arrays import Flags
from abm.basics.errors import InputError
from abm.files.cell_text import MISSING
from wakeline.intake.source import Source, word_key
from wakeline.intake.species import is_about_another
from wakeline.intake.status_columns import ENDED, REMARKS, StatusColumns, holds_counts
from wakeline.intake.status_words import Reading, Says, read_word, unknown_words
from wakeline.intake.years import year_in

_DENIAL = re.compile(
    r"(?i)eradicat|extirpat|delist|negative|absent|suspect|inconclusive|un(confirmed|verified)|misident|false pos"
    r"|\b(no|not|none|never) (\w+ )?(detect|found|obs|seen|pres|confirm)"
)
# Columns in which the publisher marks a record as unchecked, as not from the wild, or as a laboratory's control.
_DOUBTS = {
    "qualitygrade": "needs.id|casual",
    "captivecultivated": "true|yes",
    "basisofrecord": "(fossil|living).?specimen",
    "identificationverificationstatus": "(un|not ).*|.*(reject|pending|requir).*",
    "(sample|activity)type(code)?": r".*\b(control|blank|spiked?)\b.*",
}
_DARWIN_CORE = "occurrencestatus|individualcount|organismquantity"


def read_status(source: Source, columns: StatusColumns, rows: Flags, matter: Flags) -> dict[int, Reading]:
    """The status of each of `rows`. A doubt is an error in the rows that `matter`."""
    words = {column: _read_column(source, column, rows, matter, columns.all == [column]) for column in columns.all}
    # A column for each year dates its own finds. One year alone may only be that of the list.
    dated = {column: year for column in words if np.isfinite(year := year_in(source.heading(column)))}
    for column, year in dated.items() if len(set(dated.values())) > 1 else []:
        words[column] = {cell: own._replace(year=np.fmin(own.year, year)) for cell, own in words[column].items()}
    if_silent = Says.NOTHING if any(_expects_a_result(source, *pair) for pair in words.items()) else Says.YES
    texts, verdicts, found = [source.table.text(column) for column in words], {}, {}
    for row in np.flatnonzero(rows).tolist():
        if (cells := tuple(text[row] for text in texts)) not in verdicts:
            read = {column: words[column][cell] for column, cell in zip(words, cells, strict=True)}
            verdicts[cells] = _verdict(columns, read, if_silent)
        found[row] = verdicts[cells]
        if found[row].says is Says.UNKNOWN and matter[row]:
            raise InputError(
                f"{source.table.where(row)}: {source.shown(row, *words)}, and these disagree. Name the column that "
                f"decides, as in {source.flag('invaded', columns.all[0])}."
            )
    return found


def second_thoughts(
    source: Source, columns: StatusColumns, found: dict[int, Reading], matter: Flags, species: str | None
) -> dict[int, str]:
    """Overrule a yes where another column takes it back. Gives that column, by row."""
    doubts = {column: words for header, words in _DOUBTS.items() for column in source.matching(header)}
    ended = [own for own in source.matching(ENDED) if not (species and is_about_another(source.heading(own), species))]
    if_yes = dict.fromkeys(ended, Says.GONE) | dict.fromkeys(columns.denials, Says.NO)
    remarks, years = source.matching(REMARKS), list(filter(None, map(source.find, ("year", "year_listed"))))
    overruled = {}
    for column in [*doubts, *if_yes, *(remarks + years if source.role == "infested" else [])]:
        cells = source.table.text(column)
        filled = [cell for cell in set(cells) if cell.lower() not in MISSING]
        if column in doubts:
            source.take("quality", column)
            read = {cell: _checked(source, cell, doubts[column]) for cell in filled}
        elif column in if_yes:
            source.take("removed" if column in ended else "absent", column)
            read = {cell: _reversed(read_word(cell, source.meanings), if_yes[column]) for cell in filled}
        else:
            denying = (cell for cell in filled if _DENIAL.search(cell) or (column in years and _is_plain_no(cell)))
            read = {cell: read_word(cell, source.meanings) for cell in denying}
        unclear = []
        for row in [row for row, own in found.items() if cells[row] in read and own.says is Says.YES]:
            if (own := read[cells[row]]).says not in (Says.YES, Says.UNKNOWN):
                found[row], overruled[row] = own, column
            elif own.says is Says.UNKNOWN and matter[row]:
                unclear.append(row)
        # A remark of a word or two is a status. A sentence may be about anything, so it is only pointed out.
        if stops := [row for row in unclear if column not in remarks or len(cells[row].split()) <= 2]:
            raise unknown_words(source, column, stops)
        if unclear:
            source.notes.append(
                f"{source.table.where(unclear[0])} counts as an invasion, but {source.shown(unclear[0], column)}. "
                f"Check such rows ({len(unclear):,} in all)."
            )
    return overruled


def _read_column(source: Source, column: str, rows: Flags, matter: Flags, alone: bool) -> dict[str, Reading]:
    source.table.require_calculated(column)
    cells, counts = source.table.text(column), holds_counts(source, column)
    read = {cell: read_word(cell, source.meanings, counts=counts) for cell in set(cells)}
    # Among rows marked "established", one with no status could be anything. A blank result is just no result.
    marked = any(own.says in (Says.YES, Says.NO) for own in read.values())
    if alone and marked and (source.role, column) == ("infested", "status") and "blank" not in source.meanings:
        read[""] = Reading(Says.UNKNOWN)
    if unknown := [row for row in np.flatnonzero(matter).tolist() if read[cells[row]].says is Says.UNKNOWN]:
        raise unknown_words(source, column, unknown, "invaded")
    groups: dict[Says, Counter[str]] = defaultdict(Counter)
    for cell, count in Counter(cells[row] for row in np.flatnonzero(rows)).most_common():
        groups[read[cell].says][repr(cell[:30]) if cell else "blank"] += count
    parts = (
        f"{says.value} for {', '.join(list(own)[:4] + ['...'] * (len(own) > 4))} ({own.total():,})"
        for says, own in groups.items()
    )
    source.readings.append(f"{source.listed([column])}: {'; '.join(parts)}")
    return read


def _expects_a_result(source: Source, column: str, read: Mapping[str, Reading]) -> bool:
    """False where a blank leaves a listed row an invasion, as when a column only marks the exceptions."""
    said = {own.says for own in read.values()}
    if source.role == "lakes" or column in source.matching(_DARWIN_CORE):
        return source.role == "lakes"
    if re.search("count|quantity|abundance|density|verified|confirmed", column):
        return Says.NO in said
    return not ("status" in column and said <= {Says.NOTHING, Says.GONE})


def _verdict(columns: StatusColumns, read: Mapping[str, Reading], if_silent: Says) -> Reading:
    results, methods, checks = (
        {read[column].says for column in kind} for kind in (columns.results, columns.methods, columns.checks)
    )
    if gone := [own for own in read.values() if own.says is Says.GONE]:
        return gone[0]
    if Says.NO in checks and Says.YES not in checks | methods:
        return Reading(Says.NO)
    said = results | ({Says.YES} if Says.YES in methods else methods) or checks - {Says.NO}
    if Says.UNKNOWN in said or {Says.YES, Says.NO} <= said:
        return Reading(Says.UNKNOWN)
    if Says.YES not in said:
        return Reading(Says.NO if Says.NO in said else if_silent)
    yes = [own for own in read.values() if own.says is Says.YES]
    return Reading(Says.YES, np.fmin.reduce([own.year for own in yes]), max(own.chance for own in yes))


def _checked(source: Source, cell: str, doubts: str) -> Reading:
    if word_key(cell) in source.meanings:
        return read_word(cell, source.meanings)
    return Reading(Says.NOTHING if re.fullmatch(doubts, cell.lower()) else Says.YES)


def _reversed(read: Reading, if_yes: Says) -> Reading:
    """What a cell under a header such as "Eradicated" or "Absent" says of the species."""
    return read._replace(says={Says.YES: if_yes, Says.NO: Says.YES, Says.NOTHING: Says.YES}.get(read.says, read.says))


def _is_plain_no(cell: str) -> bool:
    return cell.isalpha() and read_word(cell, {}).says is Says.NO
