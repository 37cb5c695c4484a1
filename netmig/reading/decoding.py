"""Bytes to text: Unicode by its marks, and legacy code pages by what makes sense."""

import codecs
import re
from collections.abc import Collection
from typing import NamedTuple

from ..errors import InputError
from ..text import folded

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# In order of how often tables come in them.
_LATIN_PAGES = ("cp1252", "cp1250", "mac_roman", "cp850", "iso8859_2", "cp1254", "cp1257")
_OTHER_PAGES = (
    "cp1251",
    "cp1253",
    "cp1256",
    "cp1255",
    "cp874",
    "cp932",
    "gb18030",
    "cp949",
    "big5",
    "koi8_r",
)
_SAMPLE_LINES = 2000
_WORDS_FOR_STATISTICS = 6
_PUNCTUATION = "’‘“”–—…°©®€£§·«»\u00a0"
# Icelandic, but far more often Turkish or Polish letters in the wrong code page.
_RARE_LETTERS = "ðþýÐÞÝŸÿƒªºµˆˇ"


class Decoded(NamedTuple):
    """A text, its encoding, and a word to check if the encoding was a guess."""

    text: str
    encoding: str
    doubtful: str | None = None

    def doubts(self, name: str) -> list[str]:
        """What to tell the user of the file called ``name``."""
        if self.doubtful is None:
            return []
        advice = f"If {self.doubtful!r} is misspelt, name the right --encoding."
        return [f"{name} is not UTF-8 and was read as {self.encoding}. {advice}"]


def decode(name: str, data: bytes, encoding: str | None = None, known: Collection[str] = ()) -> Decoded:
    """The text of a file. ``known`` place names help to tell one code page from another."""
    marked = encoding or _unicode_form(data)
    try:
        decoded = Decoded(data.decode(marked or "utf-8").removeprefix("\ufeff"), marked or "utf-8")
    except LookupError:
        raise InputError(f"There is no encoding {encoding!r}. Try utf-8, cp1252 or latin-1.") from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        if marked:
            raise InputError(
                f"{name}, line {line}, is not valid {marked}. Name the right --encoding, or save it as UTF-8."
            ) from None
        # What has runs of zeros is in no code page, and is refused below.
        binary = bytes(4) in data[:4096]
        decoded = Decoded(data.decode("latin-1"), "") if binary else _legacy(name, data, line, known)
    if "\x00" in decoded.text:
        # Fixed-width exports pad their fields so.
        decoded = decoded._replace(text=re.sub(r'(?<=[^\0])\0+(?=[,;\t"\r\n])', "", decoded.text))
    if "\x00" in decoded.text:
        raise InputError(
            f"{name} is not text, or is damaged. netmig reads CSV, xlsx, xls, ods, Parquet, JSON, GIS files, "
            "zip and gzip. For UTF-16 or UTF-32 without a mark, name the --encoding."
        )
    return decoded


def script_text(name: object, data: bytes) -> str:
    """The text of a scenario or of SQL, in any form of Unicode. No code page is guessed for it."""
    try:
        return data.decode(_unicode_form(data) or "utf-8")
    except UnicodeDecodeError:
        raise InputError(f"{name} is not UTF-8 text. Save it as UTF-8.") from None


def _unicode_form(data: bytes) -> str | None:
    if marked := next((form for mark, form in _MARKS.items() if data.startswith(mark)), None):
        return marked
    even, odd = data[0:2000:2].count(0), data[1:2000:2].count(0)
    if max(even, odd) > max(len(data[:2000]) // 8, 10 * min(even, odd)):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _legacy(name: str, data: bytes, line: int, known: Collection[str]) -> Decoded:
    lines = [text for text in data.splitlines() if not text.isascii()]
    sample = b"\n".join(list(dict.fromkeys(lines))[:_SAMPLE_LINES])
    as_unicode = sample.decode("utf-8", "replace")
    if len(re.findall("[À-ſ]", as_unicode)) >= max(1, as_unicode.count("\ufffd")):
        raise InputError(f"{name} is UTF-8 but for line {line}. Mend that line, or name the --encoding.")
    texts = {page: text for page in _LATIN_PAGES + _OTHER_PAGES if (text := _decoded(sample, page))}
    page = _by_known_names(texts, known) or _by_spelling(texts) or _by_statistics(sample)
    text = _decoded(data, page) if page else None
    if page is None or text is None:
        raise InputError(f"{name}, line {line}, is not UTF-8. Name its code page, as in --encoding cp1252.")
    return Decoded(text, page, next(iter(_foreign_words(sample.decode(page, "replace"))), ""))


def _decoded(data: bytes, page: str) -> str | None:
    try:
        return data.decode(page)
    except UnicodeError:
        return None


def _foreign_words(text: str) -> list[str]:
    return [word for word in re.split(r"[\x00-@\[-`{-\x7f]+", text) if not word.isascii()]


def _by_known_names(texts: dict[str, str], known: Collection[str]) -> str | None:
    words = {folded(word) for name in known for word in re.findall(r"\w{3,}", name)}
    hits = {page: len(words & set(map(folded, _foreign_words(text)))) for page, text in texts.items()}
    return max(hits, key=hits.__getitem__) if any(hits.values()) else None


def _by_spelling(texts: dict[str, str]) -> str | None:
    """The commonest code page under which every word looks like one."""
    for page in _LATIN_PAGES:
        if page in texts and all(map(_is_word, _foreign_words(texts[page]))):
            return page
    cyrillic = _foreign_words(texts.get("cp1251", ""))
    # Greek would pass too, so this only stands in where there is too little text for statistics.
    if 0 < len(cyrillic) < _WORDS_FOR_STATISTICS and all(
        re.fullmatch("[А-ЯЁ]?[а-яё]+", word) for word in cyrillic
    ):
        return "cp1251"
    return None


def _is_word(word: str) -> bool:
    if len(word) == 1:
        return word.isprintable() or word in _PUNCTUATION
    for piece in re.split("[’–—\u00a0]", word.strip("’‘“”«»…°²")):
        accented = sum(not letter.isascii() for letter in piece)
        cased = piece.replace("ß", "").isupper() or piece[1:] == piece[1:].lower()
        if piece and not (piece.isalpha() and cased and accented <= max(1, len(piece) * 0.75)):
            return False
    return not any(letter in _RARE_LETTERS for letter in word)


def _by_statistics(sample: bytes) -> str | None:
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=[*_LATIN_PAGES, *_OTHER_PAGES]).best()
    return best.encoding if best else None
