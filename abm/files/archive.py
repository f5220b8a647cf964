"""Zip files, of which a small one can unpack to gigabytes."""

import io
import os
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath

from abm.basics.errors import InputError
from abm.files.table_limits import MAX_BYTES, check_size

ZIP = b"PK\x03\x04"
_TABLE_ENDINGS = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods")


@contextmanager
def opened_archive(source: Path | bytes, name: str) -> Iterator[zipfile.ZipFile]:
    """Open a zip file that is within the limit. No part of it is ever read past the size that it declares."""
    try:
        with zipfile.ZipFile(io.BytesIO(source) if isinstance(source, bytes) else source) as archive:
            check_size(name, sum(part.file_size for part in archive.infolist()), MAX_BYTES, "bytes once unpacked")
            yield archive
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, OSError):
        raise InputError(
            f"{name} is not a workbook that can be opened, nor a zip file: it is damaged or locked by a password. "
            "Save or download it again."
        ) from None


def file_and_part(path: Path) -> tuple[Path, str | None]:
    """`FILE#NAME` names a workbook's sheet or a GIS file's layer. Either half may hold a # of its own."""
    text = str(path)
    for position in reversed(range(len(text))):
        if text[position] == "#" and not os.path.exists(text) and os.path.isfile(text[:position]):
            return Path(text[:position]), text[position + 1 :]
    return path, None


def is_zipped_workbook(archive: zipfile.ZipFile) -> bool:
    return not {"[Content_Types].xml", "content.xml"}.isdisjoint(archive.namelist())


def unzipped_table(data: bytes, name: str) -> bytes:
    """The one table in a zip file, as GBIF and iNaturalist send them. Any other file is left as it is."""
    if not data.startswith(ZIP):
        return data
    with opened_archive(data, name) as archive:
        if is_zipped_workbook(archive):
            return data
        parts = {part: PurePosixPath(part).name.lower() for part in archive.namelist()}
        tables = [
            part
            for part, base in parts.items()
            if base.endswith(_TABLE_ENDINGS) and not base.startswith((".", "readme"))
        ]
        # A Darwin Core archive keeps its records in this file, among several others.
        tables = [part for part in tables if parts[part] == "occurrence.txt"] or tables
        if len(tables) != 1:
            raise InputError(f"{name} holds {len(tables)} tables. Unpack it, and give the tables themselves.")
        return archive.read(tables[0])
