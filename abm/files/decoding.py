"""From a text file's bytes to its characters."""

import codecs
import re
import warnings

from abm.basics.errors import InputError, InputWarning

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "mac_roman", "cp932", "gb18030", "cp949", "cp950", "cp1253", "cp1257"]
_SAMPLE_BYTES = 4096
_STRAY = re.compile("[\udc80-\udcff]")  # A byte that is no part of UTF-8.
_REMEDY = "save the file as 'CSV UTF-8'"


def decode(data: bytes, name: str) -> str:
    """Decode by the byte-order mark, else as UTF-8, else by the likeliest code page, with a warning."""
    if encoding := _wide_encoding(data):
        try:
            return data.decode(encoding)
        except UnicodeDecodeError:
            raise InputError(f"{name} is cut short or damaged as {encoding.upper()}. Open it and {_REMEDY}.") from None
    _refuse_binary(data, name)
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return _decode_by_guess(data.removeprefix(codecs.BOM_UTF8), name)


def likeliest_encoding(cells: bytes) -> str | None:
    """Of text from a file that does not name its own: UTF-8, though a letter may be cut short, or else a code page."""
    if _is_mostly_utf8(cells.decode("utf-8", errors="surrogateescape")):
        return "utf-8"
    return _likeliest_code_page(cells)


def _is_mostly_utf8(text: str) -> bool:
    return len(re.findall("[^\x00-\x7f]", text)) >= 2 * len(_STRAY.findall(text))


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows itself by a zero in every other byte.
    even, odd = data[:_SAMPLE_BYTES:2], data[1:_SAMPLE_BYTES:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > 0.7 * len(zeros) and letters.count(0) < 0.1 * len(letters):
            return encoding
    return None


def _refuse_binary(data: bytes, name: str) -> None:
    start = data[:_SAMPLE_BYTES]
    controls = len(re.findall(rb"[\x01-\x08\x0e-\x19]", start))
    if start.startswith(b"%PDF") or controls > 2 + 0.01 * len(start):
        raise InputError(f"{name} is not a table of text. Give a CSV, TSV or Excel file.")


def _decode_by_guess(data: bytes, name: str) -> str:
    text = data.decode("utf-8", errors="surrogateescape")
    first = _STRAY.search(text)
    assert first is not None
    line = len(re.findall(r"\r\n?|\n", text[: first.start()]))
    if _is_mostly_utf8(text):
        # Mostly UTF-8: a few letters were pasted in from a Windows program.
        encoding = "UTF-8 with some cp1252"
        text = _STRAY.sub(lambda stray: bytes([ord(stray[0]) - 0xDC00]).decode("cp1252", errors="replace"), text)
    elif code_page := _likeliest_code_page(data):
        encoding = code_page
        text = data.decode(encoding, errors="replace")
    else:
        raise InputError(
            f"{name}, line {line + 1}: the text is not UTF-8, and its code page is unclear. Open it and {_REMEDY}."
        )
    shown = re.split(r"\r\n?|\n", text, maxsplit=line + 1)[line]
    example = re.search(r'[^,;\t"]{0,20}[^\x00-\x7f][^,;\t"]{0,20}', shown)
    warnings.warn(
        f"{name} is not UTF-8, so it was read as {encoding}: line {line + 1} has {example[0] if example else shown!r}. "
        f"If that looks wrong, {_REMEDY}.",
        InputWarning,
        stacklevel=2,
    )
    return text


def _likeliest_code_page(data: bytes) -> str | None:
    from charset_normalizer import from_bytes

    # The cells beyond ASCII are the only evidence; numbers around them would drown it.
    cells = (cell for cell in re.split(rb'[,;\t"\r\n]', data[:5_000_000]) if not cell.isascii())
    sample = b" ".join(dict.fromkeys(cells)) or data
    if _reads_as_western(sample):
        return "cp1252"
    ranked = list(from_bytes(sample, cp_isolation=_CODE_PAGES))
    best = [match for match in ranked if (match.chaos, match.coherence) == (ranked[0].chaos, ranked[0].coherence)]
    # No coherence means that the text resembles no language, as a word or two seldom does.
    return best[0].encoding if len(best) == 1 and best[0].coherence else None


def _reads_as_western(sample: bytes) -> bool:
    """Western text has an accent here and there. Other scripts, read as cp1252, give long runs or stray symbols."""
    undefined, long_run, symbol_in_word = (
        rb"[\x81\x8d\x8f\x90\x9d]",
        rb"[\x80-\x9f\xa1-\xff]{4}",
        rb"[\xa3\xb3\xb9][a-z]",
    )
    return not re.search(b"|".join([undefined, long_run, symbol_in_word]), sample)
