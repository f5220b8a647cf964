"""What a row's status, result and count columns say together."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping

import numpy as np

from abm.basics.arrays import Flags
from abm.basics.errors import InputError
from abm.files.cell_text import MISSING
from abm.files.number_text import is_number
from wakeline.intake.source import Source, warn, word_key
from wakeline.intake.species import is_about_another
from wakeline.intake.status_columns import ABOUT_A_FIND, ENDED, REMARKS, StatusColumns, holds_counts
from wakeline.intake.status_words import Reading, Says, meaning_flags, read_word, unknown_words
from wakeline.intake.years import year_in

_DENIAL = re.compile(
    r"(?i)(eradicat|extirpat|delist)ed|negative|absent|suspect|inconclusive|un(confirmed|verified)|misident|false pos"
    r"|\b(no|not|none|never) (\w+ )?(detect|found|obs|seen|pres|confirm)"
)
# A status with these words leans toward no.
_DOUBT = re.compile(
    rf"{_DENIAL.pattern}|watch|reject|unlikely"
    r"|\b(not|non|un)[ -]?(yet )?(establ|infest|invad|list|verif)"
    r"|\b(no|neg|nd)\b(?!\.| \d| (action|treat|manag|change))|\b(clear|free|dead|lod)\b"
)
# A sample with these words has no result yet. A listed water with them is still listed.
_UNSETTLED = re.compile(r"(?i)\w\?|pending|possibl|probabl|maybe|likely|under review|undetermined")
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
    """The status of each of `rows`. In those that `matter`, a word that is not known is an error or a warning."""
    words = {column: _read_column(source, column, rows, alone=columns.all == [column]) for column in columns.all}
    # A column for each year dates its own finds. One year alone may only be that of the list.
    dated = {column: year for column in words if np.isfinite(year := year_in(source.heading(column)))}
    if len(set(dated.values())) > 1:
        for column, year in dated.items():
            words[column] = {cell: read._replace(year=np.fmin(read.year, year)) for cell, read in words[column].items()}
    if_silent = Says.NOTHING if any(_expects_a_result(source, *pair) for pair in words.items()) else Says.YES
    deciding = columns.results + columns.methods or columns.checks
    texts = [source.table.text(column) for column in words]
    rows_by_cells: dict[tuple[str, ...], list[int]] = defaultdict(list)
    for row in np.flatnonzero(rows).tolist():
        rows_by_cells[tuple(text[row] for text in texts)].append(row)
    statuses: dict[int, Reading] = {}
    unread: dict[str, list[int]] = defaultdict(list)  # By column: the rows that may turn on a word that is not known.
    for cells, alike in rows_by_cells.items():
        read = {column: words[column][cell] for column, cell in zip(words, cells, strict=True)}
        known = {column: reading for column, reading in read.items() if reading.says is not Says.UNKNOWN}
        # Whatever else an infested list says of a lake, it does list it.
        listed = source.role == "infested" and any(column not in known for column in deciding)
        verdict = _verdict(columns, known, Says.YES if listed else if_silent)
        statuses |= dict.fromkeys(alike, verdict)
        if not (at_stake := [row for row in alike if matter[row]]):
            continue
        if verdict.says is Says.UNKNOWN:
            raise InputError(
                f"{source.table.where(at_stake[0])}: {source.shown(at_stake[0], *words)}, and these disagree. "
                f"Correct the one that is wrong. Only if one column decides every row, give {source.flag('invaded')}."
            )
        decided = not listed or any(reading.says is not Says.NOTHING for reading in known.values())
        for column, cell in zip(words, cells, strict=True):
            only_describes = (
                decided and column in columns.checks and not (_DOUBT.search(cell) or _UNSETTLED.search(cell))
            )
            if column not in known and not only_describes:
                unread[column] += at_stake
    for column, unread_rows in unread.items():
        _report_unread(source, columns, column, words[column], sorted(unread_rows))
    return dict(sorted(statuses.items()))


def _report_unread(
    source: Source, columns: StatusColumns, column: str, read: Mapping[str, Reading], rows: list[int]
) -> None:
    """A word that is not known stops the import where it could well mean no. Elsewhere it has no say."""
    cells = source.table.text(column)
    # A column that says no for some rows is there to tell finds from the rest. "None" may answer any question.
    noes = [cell for cell, reading in read.items() if reading.says is Says.NO and word_key(cell) != "none"]
    says_no = any(column not in columns.checks or is_number(cell) for cell in noes)
    unread = {cells[row] for row in rows}
    of_samples = "result" in column or column in columns.methods
    in_doubt = says_no or any(_DOUBT.search(cell) or (of_samples and _UNSETTLED.search(cell)) for cell in unread)
    if column in columns.certain or (in_doubt and source.role == "infested"):
        raise unknown_words(source, column, rows)
    outcome = "count, unless another column says no" if source.role == "infested" else "are not taken for invaded"
    warn(
        f"{source.table.where(rows[0])}: {source.shown(rows[0], column)}, which is not known to mean yes or no. "
        f"Such rows ({len(rows):,} in all) {outcome}. "
        f"Say which for each such word, as in {meaning_flags(cells[row] for row in rows)}."
    )


def second_thoughts(
    source: Source, columns: StatusColumns, statuses: dict[int, Reading], matter: Flags, species: str | None
) -> dict[int, str]:
    """Overrule a yes where another column takes it back. Gives that column, by row."""
    overruled = {}
    for column, read in _retractions(source, columns, species).items():
        cells = source.table.text(column)
        unclear = []
        for row in [row for row, status in statuses.items() if cells[row] in read and status.says is Says.YES]:
            reading = read[cells[row]]
            if reading.says not in (Says.YES, Says.UNKNOWN):
                statuses[row] = reading
                overruled[row] = column
            elif reading.says is Says.UNKNOWN and matter[row]:
                unclear.append(row)
        # A remark of one word is a status. A longer one may be about anything, so it is only pointed out.
        if column in source.matching(REMARKS) and (stops := [row for row in unclear if " " not in cells[row]]):
            raise unknown_words(source, column, stops)
        if unclear:
            source.notes.append(
                f"{source.table.where(unclear[0])} counts as an invasion, but {source.shown(unclear[0], column)}. "
                f"Check such rows ({len(unclear):,} in all)."
            )
    return overruled


def _retractions(source: Source, columns: StatusColumns, species: str | None) -> dict[str, dict[str, Reading]]:
    """By column that could take a find back, and by cell: what it says of the species."""

    def filled(column: str) -> list[str]:
        return [cell for cell in set(source.table.text(column)) if cell.lower() not in MISSING]

    def read(cell: str) -> Reading:
        return read_word(source.as_date(cell), source.meanings)

    def of_this_species(pattern: str) -> list[str]:
        matching = source.matching(pattern)
        return [column for column in matching if not (species and is_about_another(source.heading(column), species))]

    retractions = {}
    for header, doubts in _DOUBTS.items():
        for column in source.matching(header):
            source.take("quality", column)
            retractions[column] = {cell: _checked(source, cell, doubts) for cell in filled(column)}
    for key, if_yes, marking in ("removed", Says.GONE, of_this_species(ENDED)), ("absent", Says.NO, columns.denials):
        for column in marking:
            source.take(key, column)
            retractions[column] = {cell: _reversed(read(cell), if_yes) for cell in filled(column)}
    years = list(filter(None, map(source.find, ("year", "year_listed"))))
    if source.role == "infested":
        for column in source.matching(REMARKS) + years:
            denying = [
                cell for cell in filled(column) if _DENIAL.search(cell) or (column in years and _is_plain_no(cell))
            ]
            retractions.setdefault(column, {cell: read(cell) for cell in denying})
        for column in of_this_species(ABOUT_A_FIND):
            retractions.setdefault(
                column, {cell: read(cell) for cell in filled(column) if read(cell).says is Says.GONE}
            )
    return retractions


def _read_column(source: Source, column: str, rows: Flags, *, alone: bool) -> dict[str, Reading]:
    source.table.require_calculated(column)
    cells = source.table.text(column)
    counts = holds_counts(source, column)
    read = {
        cell: read_word(cell if counts else source.as_date(cell), source.meanings, counts=counts) for cell in set(cells)
    }
    # Among rows marked "established", one with no status could be anything. A blank result is just no result.
    marked = any(reading.says in (Says.YES, Says.NO) for reading in read.values())
    if alone and marked and (source.role, column) == ("infested", "status") and "blank" not in source.meanings:
        read[""] = Reading(Says.UNKNOWN)
    groups: dict[Says, Counter[str]] = defaultdict(Counter)
    for cell, count in Counter(cells[row] for row in np.flatnonzero(rows)).most_common():
        groups[read[cell].says][repr(cell[:30]) if cell else "blank"] += count
    parts = []
    for says, group in groups.items():
        examples = [*list(group)[:4], "..."] if len(group) > 4 else list(group)
        parts.append(f"{says.value} for {', '.join(examples)} ({group.total():,})")
    source.readings.append(f"{source.listed([column])}: {'; '.join(parts)}")
    return read


def _expects_a_result(source: Source, column: str, read: Mapping[str, Reading]) -> bool:
    """False where a blank leaves a listed row an invasion, as when a column only marks the exceptions."""
    said = {reading.says for reading in read.values()}
    if source.role == "lakes" or column in source.matching(_DARWIN_CORE):
        return source.role == "lakes"
    if re.search("count|quantity|abundance|density|verified|confirmed", column):
        return Says.NO in said
    return not ("status" in column and said.isdisjoint({Says.YES, Says.NO}))


def _verdict(columns: StatusColumns, read: Mapping[str, Reading], if_silent: Says) -> Reading:
    """UNKNOWN if the columns disagree."""
    results, methods, checks = (
        {read[column].says for column in kind if column in read}
        for kind in (columns.results, columns.methods, columns.checks)
    )
    if gone := [reading for reading in read.values() if reading.says is Says.GONE]:
        return gone[0]
    if Says.NO in checks and Says.YES not in checks | methods:
        return Reading(Says.NO)
    said = results | ({Says.YES} if Says.YES in methods else methods) or checks - {Says.NO}
    if {Says.YES, Says.NO} <= said:
        return Reading(Says.UNKNOWN)
    if Says.YES not in said:
        return Reading(Says.NO if Says.NO in said else if_silent)
    yes = [reading for reading in read.values() if reading.says is Says.YES]
    return Reading(Says.YES, np.fmin.reduce([one.year for one in yes]), max(one.chance for one in yes))


def _checked(source: Source, cell: str, doubts: str) -> Reading:
    if word_key(cell) in source.meanings:
        return read_word(cell, source.meanings)
    return Reading(Says.NOTHING if re.fullmatch(doubts, cell.lower()) else Says.YES)


def _reversed(read: Reading, if_yes: Says) -> Reading:
    """What a cell under a header such as "Eradicated" or "Absent" says of the species."""
    return read._replace(says={Says.YES: if_yes, Says.NO: Says.YES, Says.NOTHING: Says.YES}.get(read.says, read.says))


def _is_plain_no(cell: str) -> bool:
    return cell.isalpha() and read_word(cell, {}).says is Says.NO
