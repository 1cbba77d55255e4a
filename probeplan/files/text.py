"""A file's bytes as text, in whichever encoding it was saved."""

import codecs
import re
from pathlib import Path

import charset_normalizer

from relax.model.errors import InputError, TooLargeError, notice

MAX_BYTES = 500_000_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = [*(f"cp{page}" for page in range(1250, 1259)), "cp932", "gb18030", "cp949", "cp950"]
# What other code pages look like when read as Western European.
_GARBLED = re.compile(
    r"[À-ÿ]{4}|[^\W\d][£¥¹³¼¾¿¯¬¡][^\W\d]|[£¥¯¬][a-zà-ÿ]|[ƒ\u201a„†‡\u02c6‰][^\s\d,;]"
)


def read_bytes(path: Path) -> bytes:
    try:
        if (size := path.stat().st_size) > MAX_BYTES:
            raise TooLargeError(
                f"{path} has {size / 1e6:,.0f} MB, past the limit of {MAX_BYTES / 1e6:.0f} MB. "
                "Drop rows or columns that the problem does not need."
            )
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path.") from None


def decode(data: bytes, path: Path, encoding: str | None = None) -> str:
    """A byte-order mark decides; then ``encoding``; then UTF-8; then a guess, with a notice."""
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if name := marked or encoding or _unmarked_utf16(data):
        try:
            return data.decode(name).lstrip("\ufeff")
        except (LookupError, UnicodeDecodeError) as error:
            raise InputError(
                f"{path} cannot be read as {name} ({error}). Save it as UTF-8, or set its encoding."
            ) from None
    if b"\0" in data:
        raise InputError(f"{path} is not a text file. Save it as CSV, TSV, xlsx or Parquet.")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        return _from_code_page(data, path)


def _unmarked_utf16(data: bytes) -> str | None:
    even, odd = data[0:2000:2].count(0), data[1:2000:2].count(0)
    if max(even, odd) > len(data[:2000]) / 6 > 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _from_code_page(data: bytes, path: Path) -> str:
    lenient = data.decode("utf-8", "replace")
    if len(re.findall(r"[^\x00-\x7f\ufffd]", lenient)) > lenient.count("\ufffd"):
        row = lenient.count("\n", 0, lenient.index("\ufffd")) + 1
        raise InputError(f"{path}, row {row}: UTF-8 is mixed with other bytes. Save it as UTF-8.")
    name, text = "cp1252", data.decode("cp1252", "replace")
    if "\ufffd" in text or _GARBLED.search(text):
        guess = charset_normalizer.from_bytes(data, cp_isolation=_CODE_PAGES).best()
        if guess is None:
            raise InputError(
                f"{path} is in an unknown encoding. Save it as UTF-8, or set its encoding."
            )
        name, text = guess.encoding, str(guess)
    sample = re.search(r"\w{0,12}[^\x00-\x7f]\w{0,12}", text)
    notice(
        f"{path} is not UTF-8. It was read as {name}, which gives {sample and sample[0]!r}. "
        "If that is wrong, set its encoding."
    )
    return text
