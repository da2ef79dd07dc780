"""Finds installed fonts for whatever letters the user typed."""

import re
from collections.abc import Iterable
from contextlib import suppress
from functools import cache

from inarlc._output.tables import printable

_BUNDLED = "DejaVu Sans"  # comes with matplotlib, and has Latin, Greek and Cyrillic
_sought: set[str] = set()  # the letters for which the computer has been searched


def families(texts: Iterable[str]) -> list[str]:
    """A journal's sans serif, then whichever fonts hold the other letters."""
    from matplotlib.font_manager import fontManager

    others = filter(None, _fonts_for(texts).values())
    installed = {font.name for font in fontManager.ttflist}
    usual = [name for name in ("Arial", "Liberation Sans") if name in installed][:1]
    return list(dict.fromkeys([*usual, _BUNDLED, *others, "sans-serif"]))


def shortfall(texts: Iterable[str]) -> str:
    """A warning if no font has some of these letters; otherwise empty."""
    lacking = "".join(letter for letter, font in _fonts_for(texts).items() if font is None)
    return lacking and (
        f"No font on this computer has the letters {lacking}, so PNG and PDF figures show boxes "
        "for them. SVG figures keep them as text."
    )


def _fonts_for(texts: Iterable[str]) -> dict[str, str | None]:
    """A font for each rare letter.

    Matplotlib's list of fonts never expires, so it is renewed for a letter that has none. That
    takes seconds on a Mac, so it is done only once for each letter.
    """
    rare = sorted(set(re.findall("[^\x00-\u052f]", printable("".join(texts)))))
    if new := {letter for letter in rare if _font_with(letter) is None} - _sought:
        from matplotlib.font_manager import findSystemFonts, fontManager

        _sought.update(new)
        for file in sorted(set(findSystemFonts()) - {font.fname for font in fontManager.ttflist}):
            with suppress(OSError, RuntimeError):  # one that cannot be read, or scaled
                fontManager.addfont(file)
        _font_with.cache_clear()
    return {letter: _font_with(letter) for letter in rare}


@cache
def _font_with(letter: str) -> str | None:
    from matplotlib.font_manager import fontManager, get_font

    for font in sorted(fontManager.ttflist, key=lambda font: (font.name != _BUNDLED, font.name)):
        if font.name.replace(" ", "").lstrip(".").startswith("LastResort"):  # only boxes
            continue
        with suppress(OSError, RuntimeError):  # one that was removed, or cannot be scaled
            if get_font(font.fname).get_char_index(ord(letter)):
                return font.name
    return None
