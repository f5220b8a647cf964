"""Which rows of a file, or which of its columns, are about the species."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from abm.basics.arrays import Flags, Floats
from abm.basics.errors import InputError, suggestion
from wakeline.arguments import argument
from wakeline.intake.headers import PATTERNS, best_fits, letters
from wakeline.intake.source import Source, warn, word_key
from wakeline.intake.status_words import STAGES, Says, meaning_flags, read_word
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


class Unlisted(InputError):
    """A file says nothing of a species."""


def listed_rows(source: Source, species: str | None, all_species: Sequence[str]) -> tuple[Flags, str | None]:
    """The rows of an infested list that name one of `all_species`, and its name as the list spells it."""
    _choose_column(source, species)
    if not (column := source.find("species")):
        return np.ones(len(source.table), bool), species
    cells = source.text("species")
    distinct = list(dict.fromkeys(cells))
    wanted = species_key(species or "")
    whole_cells = [cell for cell in distinct if wanted and species_key(cell) == wanted and not _HEDGE.search(cell)]
    name = _spelling_meant(source, species, distinct, named_whole=bool(whole_cells))
    stem = species_key(name)
    says = {cell: _says_of(source, cell, stem) for cell in distinct} | dict.fromkeys(whole_cells, Says.YES)
    source.set_aside(np.array([not cell for cell in cells]), "no species")
    source.set_aside(np.array([says[cell] in (Says.NO, Says.GONE) for cell in cells]), "not an invasion", column)
    if hedged := [cell for cell in distinct if says[cell] is Says.UNKNOWN]:
        source.set_aside(np.array([says[cell] is Says.UNKNOWN for cell in cells]), "doubtful", column)
        warn(
            f"{source.table.name}: rows such as {hedged[0][:60]!r} are left out. "
            f"To count them, give {meaning_flags(hedged)}."
        )
    others = [other for other in all_species if other != species]
    if alike := [
        cell
        for cell in distinct
        if says[cell] is Says.NOTHING
        and (_resembles(cell, stem) or (species and _could_name(cell, species) and stem != wanted))
        and not any(_could_name(cell, other) for other in others)
    ]:
        source.notes.append(
            f"Rows for {', '.join(repr(cell[:60]) for cell in alike[:5])} were taken for another species. "
            f"To count them, give {meaning_flags(alike)}."
        )
    if _is_latin(name):
        name = _COMMON.get(letters(name), name)
    return np.array([says[cell] is Says.YES for cell in cells]), name


def _spelling_meant(source: Source, species: str | None, cells: list[str], *, named_whole: bool) -> str:
    """The one name in the cells that is the species', or else holds it as written, or else holds it in translation."""
    names = [name for cell in cells for name, _ in _names_in(cell)]
    spellings = {species_key(name): name for name in reversed(names)}
    wanted = species_key(species or "")
    if wanted in spellings or named_whole:
        return spellings.get(wanted, str(species))
    fits = {species_key(name) for name in names if wanted in letters(name)} or {
        stem for stem in spellings if wanted in stem
    }
    if not fits:
        advice = suggestion(species or "", sorted(spellings.values()))
        raise Unlisted(f"{source.table.name} does not list the species {species!r}. {advice}")
    if len(fits) > 1:
        choices = ", ".join(sorted(repr(spellings[stem]) for stem in fits)[:30])
        raise InputError(
            f"{source.table.name} lists several species that could be meant: {choices}. "
            f"Name each that you mean with {argument('species')}."
        )
    return spellings[fits.pop()]


def _could_name(cell: str, species: str) -> bool:
    wanted = species_key(species)
    return any(wanted in species_key(name) or wanted in letters(name) for name, _ in _names_in(cell))


def listed_years(source: Source, species: str | None) -> Floats:
    """By row: a year that follows the species' name, as in 'Rusty Crayfish (2001), Zebra Mussel (2015)'."""
    cells = source.text("species")
    years = {}
    for cell in set(cells):
        for name, year in re.findall(r"([^,;/|()\n]+)\((\d{4})\)", cell):
            if species_key(name) == species_key(species or ""):
                years[cell] = year_in(year)
    return np.array([years.get(cell, np.nan) for cell in cells])


def is_about(header: str, species: str) -> bool:
    """Whether a header names the species, alone or as in 'Zebra/quagga mussel veligers'."""
    wanted = species_key(species)
    spellings = [key for key, common in _COMMON.items() if species_key(common) == wanted]
    return any(key in letters(header) for key in [wanted, *spellings]) or _could_name(header.replace("_", " "), species)


def is_about_another(header: str, species: str) -> bool:
    others = {*_COMMON, "zebra", "quagga", "milfoil", "waterflea", "stonewort", "pondweed", "snail", "carp", "crayfish"}
    return not is_about(header, species) and any(
        other in letters(header) and other not in species_key(species) for other in others
    )


def _choose_column(source: Source, species: str | None) -> None:
    """Of several columns of names, the one that names the species most often. Failing those, any that does."""
    if not species or "species" in source.named:
        return

    def naming(column: str) -> int:
        cells = Counter(source.table.text(column))
        return sum(count for cell, count in cells.items() if _could_name(cell, species))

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
def species_key(name: str) -> str:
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
            name = next((known for known in _COMMON.values() if known.lower() in part.lower()), name)
            remark = re.sub(rf"(?i){re.escape(name)}s?", "", part).strip(" -:") or part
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
    remarks = [remark for name, remark in names if species_key(name) == stem]
    # In "zebra mussel, suspected" the hedge stands alone.
    hedges = [remark for name, remark in names if remark and name == remark.strip()]
    if not remarks or ("" in remarks and not hedges):
        return Says.YES if remarks else Says.NOTHING
    return read_word((hedges or remarks)[0], source.meanings).says


def _resembles(cell: str, stem: str) -> bool:
    """Whether a name holds the species' own, or begins as its common or its Latin name does."""
    starts = [key[:5] for key, common in _COMMON.items() if species_key(common) == stem]
    others = {species_key(common) for common in _COMMON.values()}
    return any(
        stem in species_key(name)
        or (species_key(name) not in others and any(start in letters(name) for start in starts))
        for name, _ in _names_in(cell)
    )
