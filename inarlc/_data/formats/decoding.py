"""Bytes as text. A byte that does not fit spoils its own letter, and nothing else."""

import codecs
import re
from dataclasses import dataclass, field

import pyarrow as pa

from inarlc._errors import DataError

_WESTERN = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)}
_STRAY = re.compile("[\udc80-\udcff]")
_LETTER = re.compile("[^\x00-\x7f\udc80-\udcff]")
_FOREIGN_WORD = re.compile(rb"[^\s,;]{0,20}[\x80-\xff][^\s,;]{0,20}")


def check_encoding(encoding: object) -> None:
    try:
        b"a".decode(encoding, "replace")  # type: ignore[arg-type]
    except (LookupError, TypeError, ValueError):
        raise DataError(f"There is no encoding {encoding!r}. Try 'utf-8' or 'cp1252'.") from None


def decode(content: bytes) -> tuple[str, str, list[str]]:
    """The text, its encoding (UTF-8 or else Windows-1252), and a note if that was a guess."""
    try:
        return content.decode(), "UTF-8", []
    except UnicodeDecodeError as error:
        at = error.start
    text, encoding = content.decode(errors="surrogateescape"), "UTF-8"
    head = text[max(0, at - 2**20) :][: 2**21]
    if len(_LETTER.findall(head)) < len(_STRAY.findall(head)) / 4:  # UTF-8 only by accident
        text, encoding = content.decode("cp1252", "replace"), "Windows-1252"
    else:
        text = text.translate(_WESTERN)
    word = _FOREIGN_WORD.findall(content[max(0, at - 20) : at + 21])[0].decode("cp1252", "replace")
    note = (
        "Some text is not UTF-8, so it was read as Windows-1252. "
        f"If {word!r} looks wrong, give the file's encoding."
    )
    return text, encoding, [note]


@dataclass
class Cells:
    """Decodes each cell on its own, for formats that may name the wrong encoding, or none."""

    encoding: str | None  # to try first
    notes: list[str] = field(default_factory=list)  # on the first cell that had to be guessed at

    @classmethod
    def of(cls, given: str | None, declared: str | None = None) -> "Cells":
        """Western encodings are declared by default, so such a declaration proves nothing."""
        try:
            named = codecs.lookup(declared or "ascii").name
        except LookupError:
            named = "ascii"
        return cls(given or (None if named in ("ascii", "cp1252", "iso8859-1") else named))

    def text(self, cell: bytes) -> str:
        try:
            # Not final: a cell that was cut to its column's width may end in half a letter.
            decoder = codecs.getincrementaldecoder(self.encoding or "utf-8")()
            text = decoder.decode(cell)
            if not decoder.getstate()[0] or not text.isascii():
                return text
        except UnicodeError:
            pass
        if self.encoding not in (None, "utf-8"):
            return cell.decode(str(self.encoding), "replace")
        text, _, notes = decode(cell)
        self.notes = self.notes or notes
        return text

    def column(self, cells: pa.Array) -> pa.Array:
        """Text, from an array of bytes."""
        coded = cells.dictionary_encode()
        texts = [self.text(cell) for cell in coded.dictionary.to_pylist()]
        return pa.array(texts, pa.large_string()).take(coded.indices)
