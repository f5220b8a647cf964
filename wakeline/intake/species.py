"""Which rows of a file, or which of its columns, are about the species."""

import re
from collections import Counter
from functools import lru_cache

import numpy as np

from abm.basics.arrays import Flags, Floats
from abm.basics.errors import InputError, suggestion
from wakeline.intake.headers import PATTERNS, best_fits, letters
from wakeline.intake.source import Source, word_key
from wakeline.intake.status_words import STAGES, Says, read_word, unknown_words
from wakeline.intake.years import year_in

# GBIF gives only Latin names. Each line has the common name first.
_NAMES = """zebra mussel, Dreissena polymorpha, D. polymorpha
quagga mussel, Dreissena bugensis, Dreissena rostriformis, D. bugensis
golden mussel, Limnoperna fortunei
Eurasian watermilfoil, Myriophyllum spicatum, Eurasian milfoil, M. spicatum
starry stonewort, Nitellopsis obtusa
curly-leaf pondweed, Potamogeton crispus, curled pondweed, curly pondweed
flowering rush, Butomus umbellatus
hydrilla, Hydrilla verticillata, waterthyme
water chestnut, Trapa natans
brittle naiad, Najas minor
spiny waterflea, Bythotrephes longimanus, Bythotrephes cederstroemi, Bythotrephes cederstroemii
fishhook waterflea, Cercopagis pengoi
faucet snail, Bithynia tentaculata
New Zealand mudsnail, Potamopyrgus antipodarum
Asian clam, Corbicula fluminea
rusty crayfish, Faxonius rusticus, Orconectes rusticus
round goby, Neogobius melanostomus"""
_COMMON = {letters(name): line.split(",")[0] for line in _NAMES.splitlines() for name in line.split(",")}
_STAGE = re.compile(rf"(?i)\b({STAGES})\b")
_HEDGE = re.compile(
    r"(?i)\b(no|not|none|absent|negative|dead|shells?|eradic|extirp|delist|fail|suspect|possibl|probabl|unconf|unverif|pending)(ed|ated|[ey]|irmed|ied)?\b|\?"
)


def listed_rows(source: Source, species: str | None) -> tuple[Flags, str | None]:
    """The rows of an infested list that name the species, and its name as the list spells it."""
    _choose_column(source, species)
    if not (column := source.find("species")):
        return np.ones(len(source.table), bool), species
    cells = source.text("species")
    names = {cell: _names_in(cell) for cell in dict.fromkeys(cells)}
    spelling = {_stem(name): name for listed in reversed(names.values()) for name, _ in listed}
    wanted = _stem(species or "")
    whole_cells = [cell for cell in names if wanted and _stem(cell) == wanted and not _HEDGE.search(cell)]
    fits = [wanted] if wanted in spelling or whole_cells else [stem for stem in spelling if wanted in stem]
    if not fits:
        advice = suggestion(species or "", sorted(spelling.values()))
        raise InputError(f"{source.table.name} does not list the species {species!r}. {advice}")
    if len(fits) > 1:
        choices = ", ".join(sorted(repr(spelling[stem]) for stem in fits)[:30])
        raise InputError(
            f"{source.table.name} lists several species that could be meant: {choices}. Give one as --species."
        )
    says = {cell: _says_of(source, cell, fits[0]) for cell in names} | dict.fromkeys(whole_cells, Says.YES)
    if unknown := [row for row, cell in enumerate(cells) if says[cell] is Says.UNKNOWN]:
        raise unknown_words(source, column, unknown, "species")
    source.set_aside(np.array([not cell for cell in cells]), "no species")
    source.set_aside(np.array([says[cell] in (Says.NO, Says.GONE) for cell in cells]), "not an invasion", column)
    if alike := [cell for cell in names if says[cell] is Says.NOTHING and _resembles(cell, fits[0])]:
        source.notes.append(
            f"Rows for {', '.join(repr(cell[:60]) for cell in alike[:5])} were taken for another species. "
            f"To count them, give --meaning '{alike[0]}=yes'."
        )
    name = spelling.get(fits[0], str(species))
    return np.array([says[cell] is Says.YES for cell in cells]), _COMMON.get(letters(name), name) if _is_latin(
        name
    ) else name


def listed_years(source: Source, species: str | None) -> Floats:
    """By row: a year that follows the species' name, as in 'Rusty Crayfish (2001), Zebra Mussel (2015)'."""
    cells, years = source.text("species"), {}
    for cell in set(cells):
        for name, year in re.findall(r"([^,;/|()\n]+)\((\d{4})\)", cell):
            if _stem(name) == _stem(species or ""):
                years[cell] = year_in(year)
    return np.array([years.get(cell, np.nan) for cell in cells])


def is_about(header: str, species: str) -> bool:
    """Whether a header names the species, alone or as in 'Zebra/quagga mussel veligers'."""
    wanted, text = _stem(species), header.replace("_", " ")
    spellings = [key for key, common in _COMMON.items() if _stem(common) == wanted]
    return any(key in letters(header) for key in [wanted, *spellings]) or any(
        wanted in _stem(name) for name, _ in _names_in(text)
    )


def is_about_another(header: str, species: str) -> bool:
    others = {*_COMMON, "zebra", "quagga", "milfoil", "waterflea", "stonewort", "pondweed", "snail", "carp", "crayfish"}
    return not is_about(header, species) and any(
        other in letters(header) and other not in _stem(species) for other in others
    )


def _choose_column(source: Source, species: str | None) -> None:
    """Of several columns of names, the one that names the species most often. Failing those, any that does."""
    if not species or "species" in source.named:
        return
    wanted = _stem(species)

    def naming(column: str) -> int:
        cells = Counter(source.table.text(column))
        return sum(count for cell, count in cells.items() if any(wanted in _stem(name) for name, _ in _names_in(cell)))

    known = [column for pattern in PATTERNS["infested"]["species"] for column in best_fits(source.unused, [pattern])]
    if known:
        source.taken["species"] = max(known, key=naming)
    elif not any(is_about(source.heading(column), species) for column in source.unused):
        holding = [
            column for column in source.unused if not re.search("note|remark|comment", column) and naming(column)
        ]
        if len(holding) > 1:
            raise source.cannot_tell("species", holding)
        if holding:
            source.taken["species"] = holding[0]


@lru_cache(maxsize=2**14)
def _stem(name: str) -> str:
    """One key for a species' Latin name, with or without its author, and for its common names."""
    name = _STAGE.sub("", name)
    key = letters(name)
    known = (
        _COMMON.get(key)
        or _COMMON.get(key.removesuffix("s"))
        or (_is_latin(name) and _COMMON.get(letters(" ".join(name.split()[:2]))))
    )
    return letters(known or key).removesuffix("s")


def _is_latin(name: str) -> bool:
    """Whether a name begins with a known Latin one, and is no hybrid of it."""
    start = letters(" ".join(name.split()[:2]))
    return start in _COMMON and _COMMON[start].lower()[:4] != start[:4] and not re.search(r"(?i) x |×", name)


@lru_cache(maxsize=2**14)
def _names_in(cell: str) -> list[tuple[str, str]]:
    """Each species in a cell, with any words that hedge it. In 'zebra and quagga mussels' both are mussels."""
    parts = [part for part in re.split(r"(?:[;,/|\n&+]| and | or )(?![^(]*\))", cell) if letters(part)]
    names: list[tuple[str, str]] = []
    for part in reversed(parts):
        name = " ".join(_STAGE.sub("", re.sub(r"\(.*?\)", "", part)).split())
        remark = ""
        if _HEDGE.search(part):
            own = next((known for known in _COMMON.values() if known.lower() in part.lower()), name)
            name, remark = own, re.sub(rf"(?i){re.escape(own)}s?", "", part).strip(" -:") or part
        if (
            names
            and len(name.split()) == 1
            and letters(shared := f"{name} {' '.join(names[-1][0].split()[1:2])}").removesuffix("s") in _COMMON
        ):
            name = shared.strip()
        if letters(name) and not name.isdigit():
            names.append((name, remark))
    return names[::-1]


def _says_of(source: Source, cell: str, stem: str) -> Says:
    if word_key(cell) in source.meanings:
        return read_word(cell, source.meanings).says
    names = _names_in(cell)
    remarks = [remark for name, remark in names if _stem(name) == stem]
    # In "zebra mussel, suspected" the hedge stands alone.
    hedges = [remark for name, remark in names if remark and name == remark.strip()]
    if not remarks or ("" in remarks and not hedges):
        return Says.YES if remarks else Says.NOTHING
    return read_word((hedges or remarks)[0], source.meanings).says


def _resembles(cell: str, stem: str) -> bool:
    """Whether a name holds the species' own, or begins as its common or its Latin name does."""
    starts = [key[:5] for key, common in _COMMON.items() if _stem(common) == stem]
    others = {_stem(common) for common in _COMMON.values()}
    return any(
        stem in _stem(name) or (_stem(name) not in others and any(start in letters(name) for start in starts))
        for name, _ in _names_in(cell)
    )
