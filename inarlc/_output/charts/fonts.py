"""Finds installed fonts for whatever letters the user typed."""

import re
from collections.abc import Iterable
from contextlib import suppress
from functools import cache

from inarlc._output.charts.chart import Chart
from inarlc._output.tables import printable

_BUNDLED = "DejaVu Sans"  # comes with matplotlib, and has Latin, Greek and Cyrillic
_sought: set[str] = set()  # the letters for which the computer has been searched


def texts_of(chart: Chart) -> list[str]:
    texts = [chart.warning]
    for facet in chart.facets:
        ticks = [*(facet.x_ticks or {}).values(), *(facet.y_ticks or {}).values()]
        texts += [facet.title, facet.x_label, facet.y_label, *ticks]
        texts += [text for layer in facet.layers for text in (layer.label or "", *layer.text)]
    return texts


def families(texts: Iterable[str]) -> list[str]:
    """A journal's sans serif, then whichever fonts hold the other letters."""
    from matplotlib.font_manager import fontManager

    texts = list(texts)
    _notice_new_fonts(texts)
    installed = {font.name for font in fontManager.ttflist}
    usual = [name for name in ("Arial", "Liberation Sans") if name in installed][:1]
    others = filter(None, map(_font_with, _rare(texts)))
    return list(dict.fromkeys([*usual, _BUNDLED, *others, "sans-serif"]))


def shortfall(texts: Iterable[str]) -> str:
    """A warning if no font has some of these letters; otherwise empty."""
    texts = list(texts)
    if not _rare(texts):
        return ""
    _notice_new_fonts(texts)
    if not (lacking := _lacking(texts)):
        return ""
    return (
        f"No font on this computer has the letters {lacking}, so PNG and PDF figures show boxes "
        "for them. SVG figures keep them as text."
    )


def _lacking(texts: list[str]) -> str:
    return "".join(letter for letter in _rare(texts) if _font_with(letter) is None)


def _notice_new_fonts(texts: list[str]) -> None:
    """Matplotlib's list of fonts never expires, so look again for a letter that has none.

    That takes seconds on a Mac, so it is done only once for each letter.
    """
    from matplotlib.font_manager import findSystemFonts, fontManager

    if _sought.issuperset(lacking := _lacking(texts)):
        return
    _sought.update(lacking)
    for file in sorted(set(findSystemFonts()) - {font.fname for font in fontManager.ttflist}):
        with suppress(OSError, RuntimeError):  # one that cannot be read, or scaled
            fontManager.addfont(file)
            _font_with.cache_clear()


def _rare(texts: Iterable[str]) -> list[str]:
    return sorted(set(re.findall("[^\x00-\u052f]", printable("".join(texts)))))


@cache
def _font_with(letter: str) -> str | None:
    from matplotlib.font_manager import fontManager, get_font

    for font in sorted(fontManager.ttflist, key=lambda font: (font.name != _BUNDLED, font.name)):
        if font.name.replace(" ", "").lstrip(".").startswith("LastResort"):  # only boxes
            continue
        try:
            if get_font(font.fname).get_char_index(ord(letter)):
                return font.name
        except (OSError, RuntimeError):  # a font that was removed, or that cannot be scaled
            continue
    return None
