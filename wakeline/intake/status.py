"""Which rows report an invasion, by their status, result and count columns."""

import re
from collections import Counter
from dataclasses import dataclass, field
from itertools import islice

import numpy as np

from abm.basics.arrays import Flags
from abm.basics.errors import InputError
from abm.files.cell_text import MISSING
from abm.files.number_text import plain_number
from wakeline.intake.headers import letters, words
from wakeline.intake.source import Source, word_key
from wakeline.intake.species import is_about, is_about_another
from wakeline.intake.status_words import RESULT_WORD, STAGES, Reading, Says, read_word, unknown_words
from wakeline.intake.years import year_in

# Patterns over a header's words, joined by spaces.
_STATUS = re.compile(
    r"\b(status|results?|outcome|finding|detect(ed|ions?)?|presen(t|ce)|absen(t|ce)|found|positive|infested|invaded"
    r"|infestation|established|confirmed|verified|observed|occurrence$|p a)\b"
)
_METHOD = re.compile(rf"\b({STAGES}|e ?dna|q?pcr|microscopy|cplm|visual|dreissenids?|mussels?)\b")
_COUNT = re.compile(
    rf"\b(count|density|abundance|quantity|qty|individuals|copies|per"
    rf"|num(ber)? (of|{STAGES}|found|observed|collected|seen))\b|^(num|number|n)$"
)
_NOT_A_RESULT = re.compile(
    r"\b(date|year|yr|time|on|at|by|id|method|type|limit|units?|notes?|remarks?|comments?|source|url|location|where|name"
    r"|taxonomic|nomenclatural|georeference|identifications?|native|regulat\w+|legal|nr ?40|conservation|trophic|fish"
    r"|qa|qc|temp\w*|depth|length|size|volume|samples|tows|sites|ramps?|boats?|calcium|ph|county|string)\b"
    r"|^(sample|survey|lab|record|treatment|permit|access) status"
)
_REMARKS = "(occurrence|event|field)?(notes?|remarks?|comments?)|description"
_ENDED = "(year|date)(of)?(eradicat|extirpat|delist).*|(eradicat|extirpat|delist)(ed|ion|ing)?(year|date|on|in|yn)?"
_DENIAL = re.compile(r"(?i)eradicat|extirpat|delist|negative|absent|\bno(t|ne)? (\w+ )?(detect|found|obs|seen|pres)")
# Columns in which the publisher marks a record as unchecked, or as not from the wild.
_DOUBTS = {
    "qualitygrade": "needs.id|casual",
    "captivecultivated": "true|yes",
    "basisofrecord": "(fossil|living).?specimen",
    "identificationverificationstatus": "(un|not ).*|.*(reject|pending|requir).*",
}


@dataclass
class Status:
    """A file's status columns, and what they say of each row."""

    source: Source
    results: list[str] = field(default_factory=list)  # Must agree.
    methods: list[str] = field(default_factory=list)  # Ways of looking, of which one yes is enough.
    counts: list[str] = field(default_factory=list)  # Can only say that none was found.
    _read: dict[str, dict[str, Reading]] = field(default_factory=dict)

    @property
    def columns(self) -> list[str]:
        return self.results + self.methods + self.counts

    def read(self, rows: Flags, matter: Flags) -> dict[int, Reading]:
        """The status of each of `rows`. A doubt is an error in rows that `matter`."""
        source = self.source
        for column in self.columns:
            source.table.require_calculated(column)
            cells, counts = source.table.text(column), _holds_counts(source, column)
            self._read[column] = read = {cell: read_word(cell, source.meanings, counts=counts) for cell in set(cells)}
            if self._blank_is_unclear(column):
                read[""] = Reading(Says.UNKNOWN)
            if unknown := [row for row in np.flatnonzero(matter) if read[cells[row]].says is Says.UNKNOWN]:
                raise unknown_words(source, column, unknown, "invaded")
            self._describe(column, rows)
        # A row with no result counts only where results are not expected: a list of invasions with a few counts.
        expected = [
            column
            for column in self.results + self.methods
            if source.role == "lakes"
            or (
                letters(column) != "occurrencestatus"
                and not (
                    "status" in column
                    and {own.says for own in self._read[column].values()} <= {Says.NOTHING, Says.GONE}
                )
            )
        ]
        texts, verdicts, found = [source.table.text(column) for column in self.columns], {}, {}
        for row in np.flatnonzero(rows).tolist():
            cells = [text[row] for text in texts]
            if (key := tuple(cells)) not in verdicts:
                verdicts[key] = self._verdict(dict(zip(self.columns, cells, strict=True)), bool(expected))
            found[row] = verdicts[key]
            if found[row].says is Says.UNKNOWN and matter[row]:
                raise InputError(
                    f"{source.table.where(row)}: {source.shown(row, *self.columns)}, and these disagree. Name the "
                    f"column that decides, as in {source.flag('invaded', self.columns[0])}."
                )
        return found

    def _verdict(self, cells: dict[str, str], expected: bool) -> Reading:
        read = {column: self._read[column][cell] for column, cell in cells.items()}
        by_method = {read[column].says for column in self.methods}
        said = {read[column].says for column in self.results} | ({Says.YES} if Says.YES in by_method else by_method)
        counted = {read[column].says for column in self.counts}
        refuted = any(
            read[column].says is Says.NO for column in self.results if re.search("verified|confirmed", column)
        )
        if Says.GONE in said | by_method:
            return next(own for own in read.values() if own.says is Says.GONE)
        if refuted or (Says.NO in counted and Says.YES not in counted | by_method):
            return Reading(Says.NO)
        if Says.UNKNOWN in said or {Says.YES, Says.NO} <= said:
            return Reading(Says.UNKNOWN)
        if Says.NO in said:
            return Reading(Says.NO)
        yes = [own for own in read.values() if own.says is Says.YES]
        if yes:
            return Reading(Says.YES, np.fmin.reduce([own.year for own in yes]), max(own.chance for own in yes))
        return Reading(Says.NOTHING if expected else Says.YES)

    def _blank_is_unclear(self, column: str) -> bool:
        """Among rows marked 'established', one with no status could be anything. A blank result is no result."""
        said = {own.says for own in self._read[column].values()}
        plain_status = self.source.role == "infested" and letters(column) == "status" and self.columns == [column]
        return plain_status and "blank" not in self.source.meanings and bool(said & {Says.YES, Says.NO})

    def _describe(self, column: str, rows: Flags) -> None:
        cells, groups = self.source.table.text(column), {}
        for cell, count in Counter(cells[row] for row in np.flatnonzero(rows)).most_common():
            groups.setdefault(self._read[column][cell].says, Counter[str]())[cell] = count
        parts = (
            f"{says.value} for {', '.join(repr(cell[:30]) for cell in list(own)[:4])}"
            f"{', ...' * (len(own) > 4)} ({own.total():,})"
            for says, own in groups.items()
        )
        self.source.readings.append(f"{self.source.listed([column])}: {'; '.join(parts)}")


def find_status(source: Source, species: str | None, *, names_species: bool = False) -> Status:
    """The columns that the user named, or those headed by the species, or else all that look like a result."""
    status = Status(source)
    if source.named.keys() & {"invaded", "count"}:
        status.results, status.methods = (
            [own] if (own := source.named.get(key)) else [] for key in ("invaded", "count")
        )
    elif headed := _headed_by(source, species):
        status.methods = headed
        if source.role == "infested" and all(_is_dates(source, column) for column in headed):
            status.results = source.matching("status|result")
    elif source.role == "lakes":
        plain = [column for column in source.matching("status") if _holds_results(source, column)]
        status.results = [column] if (column := source.find("invaded")) else plain
    else:
        remarks = source.matching(_REMARKS)
        for column in source.unused:
            header = " ".join(words(source.table.headers[column]))
            if column in remarks or _is_dates(source, column) or (species and is_about_another(column, species)):
                continue
            by_content = _holds_results(source, column)
            if _NOT_A_RESULT.search(header) and not by_content:
                continue
            if _METHOD.search(header):
                status.methods.append(column)
            elif _COUNT.search(header):
                status.counts.append(column)
            elif _STATUS.search(header) or by_content:
                (status.methods if re.search(r"\d", header) else status.results).append(column)
        _check_the_rest(status, species, names_species)
    for column in status.columns:
        source.take("invaded", column)
    # A column headed "Detected" may hold yes and no, or dates.
    if set(status.columns) & set(source.candidates("year")) and "year" not in source.named:
        source.named |= {key: column for key, column in source.taken.items() if column in status.columns}
    return status


def second_thoughts(source: Source, found: dict[int, Reading]) -> dict[int, str]:
    """Overrule a yes where another column takes it back. Gives that column, by row."""
    overruled = {}
    years = [column for key in ("year", "year_listed") if (column := source.find(key))]
    doubts = {column: words for header, words in _DOUBTS.items() for column in source.matching(header)}
    for column in [*doubts, *source.matching(_ENDED), *source.matching(_REMARKS), *years]:
        cells = source.table.text(column)
        free_text = column not in doubts and not re.fullmatch(_ENDED, letters(column))
        telling = {
            cell for cell in set(cells) if cell.lower() not in MISSING and (not free_text or _DENIAL.search(cell))
        }
        rows = [row for row, own in found.items() if cells[row] in telling and own.says is Says.YES]
        read = {cell: _taken_back(source, column, cell, doubts.get(column)) for cell in {cells[row] for row in rows}}
        for row in rows:
            if (own := read[cells[row]]).says in (Says.NO, Says.GONE, Says.NOTHING):
                found[row], overruled[row] = own, column
        if column in doubts:
            source.take("quality", column)
        elif wary := [row for row in rows if read[cells[row]].says is Says.UNKNOWN]:
            source.notes.append(
                f"{source.table.where(wary[0])} counts as an invasion, but {source.shown(wary[0], column)}. "
                f"Check such rows ({len(wary):,} in all)."
            )
    return overruled


def _taken_back(source: Source, column: str, cell: str, doubts: str | None) -> Reading:
    if word_key(cell) in source.meanings:
        return read_word(cell, source.meanings)
    if doubts:
        return Reading(Says.NOTHING if re.fullmatch(doubts, cell.lower()) else Says.YES)
    if re.fullmatch(_ENDED, letters(column)):
        ended = read_word(cell, {})
        return Reading({Says.YES: Says.GONE, Says.NO: Says.YES}.get(ended.says, Says.UNKNOWN), ended.year)
    return read_word(cell, {})


def _headed_by(source: Source, species: str | None) -> list[str]:
    """A file with a column for each species has yes/no there, or years, or counts, or some of each."""
    headed = [column for column in source.unused if species and is_about(column, species)]
    dated = [column for column in headed if _is_dates(source, column)]
    results = [
        column
        for column in headed
        if column not in dated
        and not re.search(r"suit|risk|habitat|dist|km|prob|score|note|comment|remark|source|method|year|date", column)
    ]
    if results and len(dated) == 1 and "year" not in source.named:
        source.taken["year"] = dated[0]
    return results or [column for column in dated if not re.search("survey|sampl|check|treat|eradic", column)]


def _check_the_rest(status: Status, species: str | None, names_species: bool) -> None:
    """Where no column is known to give a result, make sure that none could."""
    source = status.source
    if status.results or status.methods:
        return
    flags = [column for column in source.unused if column not in status.counts and _is_yes_no(source, column)]
    if names_species:
        if flags and not source.matching("gbifid|qualitygrade"):
            source.notes.append(
                f"{source.listed(flags)} in {source.table.name} holds yes or no, and was not read. "
                f"If it gives the result, use {source.flag('invaded', flags[0])}."
            )
    elif flags:
        raise source.cannot_tell("invaded", flags)
    elif not status.counts and (
        source.matching(".*(sampl|survey|monitor|tow(s|date|id)).*")
        or any(species and is_about_another(column, species) for column in source.unused)
    ):
        raise InputError(
            f"{source.table.name} looks like a record of samples, but no column gives a result for the species. "
            f"Name it with {source.flag('invaded')}, or give --column infested.invaded= if every row is an invasion."
        )


def _some_values(source: Source, column: str) -> list[str]:
    return [cell for cell in islice(dict.fromkeys(source.table.text(column)), 200) if cell.lower() not in MISSING]


def _is_yes_no(source: Source, column: str) -> bool:
    cells = {cell.lower() for cell in _some_values(source, column)}
    said = {read_word(cell, {}).says for cell in cells}
    return bool(cells) and said <= {Says.YES, Says.NO} and not any(re.search("[2-9]", cell) for cell in cells)


def _holds_results(source: Source, column: str) -> bool:
    cells = _some_values(source, column)
    results = [cell for cell in cells if RESULT_WORD.search(cell) and read_word(cell, {}).says is not Says.UNKNOWN]
    return bool(results) and 3 * len(results) >= len(cells) and (results != ["ND"] or "state" not in column)


def _is_dates(source: Source, column: str) -> bool:
    cells = _some_values(source, column)
    dated = any(np.isfinite(year_in(cell)) for cell in cells) and not _holds_counts(source, column)
    return dated and all(
        not re.search("[a-z]", cell.lower())
        or (np.isfinite(year_in(cell)) and read_word(cell, {}).says is Says.YES)
        or re.search("unknown|connected", cell.lower())
        for cell in cells
    )


def _holds_counts(source: Source, column: str) -> bool:
    """By the user's word or the header, or by numbers that begin at 0 and are neither years nor codes."""
    header = " ".join(words(source.table.headers[column]))
    if column == source.named.get("count") or re.search("year|date|status", header):
        return column == source.named.get("count")
    numbers = [number for cell in _some_values(source, column) if (number := plain_number(cell)) is not None]
    are_years = any(1800 <= number <= 2100 for number in numbers) and not any(1 < number < 1800 for number in numbers)
    by_header = _COUNT.search(header) or (re.search(rf"\b({STAGES})\b", header) and not are_years)
    return bool(by_header) or (0 in numbers and any(9 < number < 1800 for number in numbers))
