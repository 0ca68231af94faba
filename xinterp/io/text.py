"""Turn the bytes of a text file into a string, however it was saved."""

import codecs
import re

from xinterp.errors import XinterpError, warn

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1251", "cp932", "gb18030", "cp949", "big5", "cp1253", "cp1256", "cp1255", "cp874", "cp1252"]
_COLOUR = re.compile(r"\x1b\[[\d;]{0,20}m")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")


def decode(data: bytes, name: object, encoding: str | None = None, *, has_words: bool = True) -> str:
    """The text, with "\\n" for every line end. A guessed code page is reported if the file `has_words`."""
    encoding = encoding or _marked_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise XinterpError(f"encoding={encoding!r} is unknown. Pass a name such as 'utf-8' or 'cp1252'.") from None
    except UnicodeError as error:
        if encoding:
            raise XinterpError(f"{name} is not valid {encoding} ({error}). Save it again as UTF-8.") from None
        _require_text(data[:4096].decode("latin-1"), name)
        text, guess = _legacy(data)
        if has_words and not text.replace("°", "").isascii():
            warn(f"{name} is not UTF-8, and was read as {guess}. If its names look wrong, pass encoding=.")
    _require_text(text[:4096], name)
    # Fixed-width exports pad with NUL, and DOS ended a file with Ctrl-Z.
    text = text.removeprefix("\ufeff").replace("\x00", "").rstrip("\x1a")
    # Output that is saved from a terminal keeps its colours.
    text = _COLOUR.sub("", text) if "\x1b" in text else text
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:400:2], data[1:400:2]
    for zeros, others, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > 0.7 * len(zeros) > 0 and others.count(0) < 0.1 * len(others):
            return encoding
    return None


def _require_text(start: str, name: object) -> None:
    if len(_CONTROL.findall(start)) > 2 + 0.05 * len(start):
        raise XinterpError(f"{name} holds binary data, where text was expected. Check that it is the right file.")


def _legacy(data: bytes) -> tuple[str, str]:
    mixed = data.decode("utf-8", "surrogateescape")
    strays = re.compile("[\udc80-\udcff]")
    stray_count = len(strays.findall(mixed))
    if len(re.findall("[^\x00-\x7f]", mixed)) >= 2 * stray_count:
        repaired = strays.sub(lambda match: bytes([ord(match[0]) & 0xFF]).decode("cp1252", "replace"), mixed)
        return repaired, "UTF-8 with stray cp1252 bytes"
    # Western accents stand alone among ASCII letters; other scripts come in runs.
    runs = re.findall(rb"[\x80-\xff]+", data)
    if sum(map(len, runs)) > 1.5 * len(runs):
        import charset_normalizer

        words = b" ".join(dict.fromkeys(re.findall(rb"[^\n,;\t]*[\x80-\xff][^\n,;\t]*", data[: 2**20])))
        if best := charset_normalizer.from_bytes(words, cp_isolation=_CODE_PAGES).best():
            return data.decode(best.encoding, "replace"), best.encoding
    return data.decode("cp1252", "replace"), "cp1252"
