"""Finding the columns that say whether the species was found."""

import re
from dataclasses import dataclass, field
from itertools import compress, islice

import numpy as np

from abm.basics.arrays import Flags
from abm.basics.errors import InputError
from abm.files.cell_text import MISSING
from abm.files.number_text import plain_number
from wakeline.intake.headers import IS_INVADED, words
from wakeline.intake.source import Source, warn
from wakeline.intake.species import Unlisted, is_about, is_about_another
from wakeline.intake.status_words import STAGES, Says, read_word
from wakeline.intake.years import year_in

REMARKS = "(occurrence|event|field)?(notes?|remarks?|comments?)|description"
# A yes under the first says that the species is gone, and under the second that it was not found.
ENDED = ".*((eradicat|extirpat|delist)(ed|ion|ing)?|removedfrom.*list)(year|date|on|in|yn)?"
DENIED = "(is|species)?(absent|absence|negative|(not|non|un)(detect(ed)?|found|present|observed))(survey|record|yn)?"
# What was done about a find, or how far it reaches. These give no result, though they may say that it is gone.
ABOUT_A_FIND = ".*(treat|manag|herbicide|control|response|infest(ed|ation)?(acre|area)|(acres|area)infest).*"

# Patterns over a header's words, joined by spaces.
_STATUS = re.compile(
    r"\b(status|results?|outcome|findings?|detect(ed|ions?)?|presen(t|ce)|absen(t|ce)|found|positive|infested|invaded"
    r"|infestation|established|observed|seen|active|extant|persists|occurs|occurrence$|p a|pres abs|pos neg)\b"
)
_METHOD = re.compile(rf"\b(?!population)({STAGES}|e ?dna|q?pcr|microscopy|cplm|visual|dreissenids?|mussels?)\b")
_COUNT = re.compile(
    r"\b(count|density|abundance|quantity|qty|individuals?|copies|catch|cpue|per|no of|biomass|concentration"
    r"|(percent|pct) cover|rake fullness"
    rf"|num(ber)? (of|{STAGES}|found|observed|collected|seen))\b"
)
_CHECK = re.compile(r"\b(verified|verification|confirmed)\b")
# A yes or a count under these says that somebody looked, or that the lake is at risk.
_EFFORT = re.compile(
    r"\b(sampl|survey|monitor|test|check|inspect|search|treat|collect|tow|plates|suit|risk|habitat|dist|km|prob|score"
    r"|watch|eradic|extirp|delist)"
)
_ABOUT_THE_RECORD = r"date|year|yr|time|by|id|method|type|notes?|remarks?|comments?|source|url|location|where|name"
_OTHER_STATUS = re.compile(r"\b(taxonomic|nomenclatural|georeference|identifications?|degree of|native|fish|ramps?)\b")
_NOT_A_RESULT = re.compile(
    rf"\b({_ABOUT_THE_RECORD}|how|on|at|limit|units?|legal"
    r"|regulat\w+|nr ?40|conservation|trophic|qa|qc|temp\w*|substrate|depth|length|size|volume|sites|boat\w*"
    r"|launches|trips|join count|calcium|ph|county|string)\b|^(sample|survey|lab|record|treatment|permit|access) status"
)
# Other things that a list of waters gives as yes and no, or as 1 and 0.
_ASIDE = re.compile(
    r"\b(access|public|private|landing|launch|sign|photo|image|voucher|specimen|permit|manag|control|connect|sex"
    r"|captive|obscured|shape|elev|hemis|(new|fid|objectid|index|column 1|z|month|day|basin|section|lat|lon|long)\b)"
)
# Other things that may be present or active at a lake, or have a status.
_OTHER_SUBJECT = re.compile(
    r"\b(decon\w*|wash\w*|sign|signage|association|inspector|project|plan|grant|funding|program|dam|dock|marina|launch"
    r"|landing|access|photo|voucher)s?( station)? (is )?(present|active|status)\b"
)
# Words that leave a header such as "Species present" about the species.
_OF_A_FIND = re.compile(r"(is|was|were|or|of|yes|no|y|n|yn|ais|species|population|lab|field|final|current|lake|water)")
# Words that give a result whatever their column is called, as yes and no do not.
_RESULT_WORD = re.compile(
    r"(?i)\b(absent|present|neg(ative)?|pos(itive)?|(un|non)?detect(ed)?|nd|eradicated|extirpated|(un)?infested|found"
    r"|established|not observed|verified)\b"
)
_DOUBT_WORD = re.compile("(?i)suspect(ed)?|inconclusive|un(verified|confirmed|determined)")


@dataclass
class StatusColumns:
    results: list[str] = field(default_factory=list)  # These must agree.
    methods: list[str] = field(default_factory=list)  # Ways of looking, of which one yes is enough.
    checks: list[str] = field(default_factory=list)  # A count or a verification, whose no overrules a result.
    denials: list[str] = field(default_factory=list)  # Headed "Absent" or such, and read only for want of a result.
    certain: list[str] = field(default_factory=list)  # Those of them that give a result beyond doubt.

    @property
    def all(self) -> list[str]:
        return self.results + self.methods + self.checks


def find_status(source: Source, species: str | None, rows: Flags) -> StatusColumns:
    """The columns that the user named, or those headed by the species, or else all that look like a result."""
    if source.named.keys() & {"invaded", "count"}:
        result, count = (source.named.get(key) for key in ("invaded", "count"))
        columns = StatusColumns(results=[result] if result else [], methods=[count] if count else [])
        columns.certain = columns.all
    elif headed := _headed_by(source, species):
        only_years = source.role == "infested" and all(_is_dates(source, column) for column in headed)
        columns = StatusColumns(source.matching("status|result") if only_years else [], headed)
        columns.certain = [column for column in headed if not _is_count(source, column)]
    elif source.role == "lakes":
        plain = [column for column in source.matching("status") if _is_mostly_results(source, column)]
        columns = StatusColumns([column] if (column := source.find("invaded")) else plain)
        columns.certain = source.matching(IS_INVADED)
    else:
        columns = _by_their_looks(source, species)
        columns.certain = source.matching(IS_INVADED)
        if not (columns.results or columns.methods):
            columns.denials = source.matching(DENIED)
            _check_the_rest(source, species, columns, rows)
    for column in columns.all:
        source.take("invaded", column)
    # A column headed "Detected" may hold yes and no, and is then no column of dates.
    if set(columns.all) & set(source.candidates("year")) and "year" not in source.named:
        source.named |= {key: column for key, column in source.taken.items() if column in columns.all}
    return columns


def holds_counts(source: Source, column: str) -> bool:
    """By the user's word or the header, or by numbers that begin at 0 and are neither years nor codes."""
    header = _header(source, column)
    if column == source.named.get("count") or re.search("year|date|status", header):
        return column == source.named.get("count")
    numbers = [number for cell in _some_values(source, column) if (number := plain_number(cell)) is not None]
    are_years = any(1800 <= number <= 2100 for number in numbers) and not any(1 < number < 1800 for number in numbers)
    by_header = _is_count(source, column) or (re.search(rf"\b({STAGES})\b|^\d+$|^num", header) and not are_years)
    return bool(by_header) or (0 in numbers and any(9 < number < 1800 for number in numbers))


def _headed_by(source: Source, species: str | None) -> list[str]:
    """A file with a column for each species has yes/no there, or years, or counts, or some of each."""
    headed = [
        column
        for column in source.unused
        if species and is_about(source.heading(column), species) and not _is_effort(_header(source, column))
    ]
    if len(headed) > 1 or "species" in source.taken:
        headed = [column for column in headed if column not in source.matching(ABOUT_A_FIND)]
    dated = [column for column in headed if _is_dates(source, column)]
    results = [
        column
        for column in headed
        if column not in dated and not re.search(rf"\b({_ABOUT_THE_RECORD})\b", _header(source, column))
    ]
    if results and len(dated) == 1 and "year" not in source.named:
        source.taken["year"] = dated[0]
    return results or [column for column in headed if column in dated or "year" in column]


def _by_their_looks(source: Source, species: str | None) -> StatusColumns:
    columns = StatusColumns()
    apart = source.matching(f"{REMARKS}|{ENDED}|{DENIED}|{ABOUT_A_FIND}")
    # "State" may be the state of the population.
    for column in dict.fromkeys([*source.unused, *source.matching("state")]):
        header = _header(source, column)
        if (
            column in apart
            or _OTHER_STATUS.search(header)
            or _OTHER_SUBJECT.search(header)
            or _is_dates(source, column)
            or (species and is_about_another(source.heading(column), species))
        ):
            continue
        by_content = _holds_results(source, column)
        if (_NOT_A_RESULT.search(header) or _is_effort(header)) and not by_content:
            continue
        if _METHOD.search(header) or (re.fullmatch(r"\d{4}", header) and "species" not in source.taken):
            columns.methods.append(column)
        elif _is_count(source, column) or _CHECK.search(header):
            columns.checks.append(column)
        elif _STATUS.search(header) or by_content:
            # Results for several years, as in "Result 2019", are as many ways of looking.
            (columns.methods if re.search(r"\d", header) else columns.results).append(column)
            if not by_content:
                _warn_if_of_something_else(source, column)
    return columns


def _warn_if_of_something_else(source: Source, column: str) -> None:
    """In a list of finds, a no under a header such as "Beach present" would lose one."""
    header = _header(source, column)
    subject = [word for word in _STATUS.sub("", header).split() if word.isalpha() and not _OF_A_FIND.fullmatch(word)]
    says_no = any(read_word(cell, source.meanings).says is Says.NO for cell in _some_values(source, column))
    if subject and says_no and "species" in source.taken and not _EFFORT.search(header):
        warn(
            f"{source.table.name}: {source.listed([column])} was taken to say whether the species was found, so rows "
            f"with a no are left out. If every row is an invasion, give {source.without('invaded')} and nothing more."
        )


def _check_the_rest(source: Source, species: str | None, columns: StatusColumns, rows: Flags) -> None:
    """Where no column is known to give a result, point out any that could."""
    if source.matching("gbifid|qualitygrade"):
        return
    known = [*columns.all, *source.matching(f"{REMARKS}|{ENDED}|{DENIED}|{ABOUT_A_FIND}")]
    others = [column for column in source.unused if species and is_about_another(source.heading(column), species)]
    of_any_species = "species" not in source.taken
    every_row = f"If every row is an invasion, give {source.without('invaded')} and nothing more."
    if of_any_species and others and not (columns.checks or columns.denials):
        raise Unlisted(
            f"{source.table.name} has {source.listed(others)}, but no column gives a result for the species "
            f"{species!r}. If one does, name it with {source.flag('invaded')}. {every_row}"
        )
    flags = [column for column in source.unused if column not in known + others and _could_be_yes_no(source, column)]
    for column in flags:
        said = {read_word(cell, {}).says for cell in set(compress(source.table.text(column), rows))}
        doubt = f"{source.table.name}: {source.listed([column])} holds {source.tally(column)}"
        remedy = f"Only if it says whether the species was found, give {source.flag('invaded', column)}."
        if of_any_species and Says.UNKNOWN not in said:
            raise InputError(
                f"{doubt}, and could be the result. Candidates: {source.listed(flags)}. {every_row} {remedy}"
            )
        if said - {Says.YES}:
            warn(f"{doubt}. It was not read, so every row counts. {remedy}")
    of_samples = source.matching(".*(sampl|survey|monitor|tow(s|date|id)).*")
    if of_any_species and of_samples and not (columns.checks or columns.denials):
        warn(
            f"{source.table.name} looks like a record of samples, but no column gives a result, so every row counts. "
            f"If one does, name it with {source.flag('invaded')}."
        )


def _header(source: Source, column: str) -> str:
    return " ".join(words(source.heading(column)))


def _is_count(source: Source, column: str) -> bool:
    """A bare "Number" may number the rows, and then holds a 0 only at its start."""
    header = _header(source, column)
    cells = source.table.text(column)
    numbering = cells[:2] == ["0", "1"] and len(set(cells)) == len(cells)
    return bool(
        _COUNT.search(header)
        or (re.fullmatch(r"n|num(ber)?( [a-z]{2,3})?|total|amount|value", header) and "0" in cells and not numbering)
    )


def _is_effort(header: str) -> bool:
    return bool(_EFFORT.search(header)) and not re.search(
        r"result|outcome|detect|found|posit|presen|\bper\b|^num(ber)? collected", header
    )


def _some_values(source: Source, column: str) -> list[str]:
    return [cell for cell in islice(dict.fromkeys(source.table.text(column)), 200) if cell.lower() not in MISSING]


def _could_be_yes_no(source: Source, column: str) -> bool:
    """Whether at least half of its different values are a yes or a no, under a header that does not explain them."""
    header = _header(source, column)
    cells = _some_values(source, column)
    explanations = (_ASIDE, _NOT_A_RESULT, _OTHER_STATUS, _OTHER_SUBJECT)
    if _is_effort(header) or any(about.search(header) for about in explanations):
        return False
    if any(plain_number(cell) not in (None, 0, 1) or cell in ("S", "E", "W") for cell in cells):
        return False
    plain = [cell for cell in cells if not re.search("[2-9]", cell) and read_word(cell, {}).says in (Says.YES, Says.NO)]
    return bool(plain) and 2 * len(plain) >= len(cells)


def _holds_results(source: Source, column: str) -> bool:
    cells = _some_values(source, column)
    results = [
        cell
        for cell in cells
        if _DOUBT_WORD.fullmatch(cell) or (_RESULT_WORD.search(cell) and read_word(cell, {}).says is not Says.UNKNOWN)
    ]
    return bool(results) and 6 * len(results) >= len(cells) and (results != ["ND"] or "state" not in column)


def _is_mostly_results(source: Source, column: str) -> bool:
    """A lake list's bare "Status" may be about anything, such as whether a reservoir is established or drained."""
    said = [read_word(cell, source.meanings).says for cell in _some_values(source, column)]
    return _holds_results(source, column) and 2 * said.count(Says.UNKNOWN) <= len(said)


def _is_dates(source: Source, column: str) -> bool:
    cells = list(map(source.as_date, _some_values(source, column)))
    wordy = (cell for cell in cells if re.search("(?i)[a-z]", cell) and not re.search("(?i)unknown|connected", cell))
    return (
        any(np.isfinite(year_in(cell)) for cell in cells)
        and all(np.isfinite(year_in(cell)) and read_word(cell, {}).says is Says.YES for cell in wordy)
        and not holds_counts(source, column)
    )
