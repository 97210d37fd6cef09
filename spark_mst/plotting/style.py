"""What all pictures share: the ink, the fonts, and the way to a file's bytes."""

from __future__ import annotations

import io
import warnings
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cache
from typing import Any

from matplotlib import font_manager, get_cachedir, rcParams
from matplotlib.figure import Figure

INK = "#30343b"
MOST_VECTOR_SEGMENTS = 50_000  # Beyond this an SVG or PDF holds the tree as an image, or viewers would crawl.
MOST_LETTERS = 64


def render(figure: Figure, suffix: str) -> bytes:
    picture = io.BytesIO()
    with warnings.catch_warnings():
        # `text_style` has said so once, with the remedy.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(picture, format=suffix.removeprefix("."), dpi=200)
    return picture.getvalue()


def shortened(value: object) -> str:
    """Return one printable line. A long one keeps both ends, as names often differ only in their last letters."""
    text = "".join(letter if letter.isprintable() else " " for letter in str(value))
    return text if len(text) <= MOST_LETTERS else f"{text[: MOST_LETTERS - 11]}…{text[-10:]}"


def text_style(texts: Iterable[str], warn: Callable[[str], None]) -> dict[str, Any]:
    """Return the properties that print these texts as they are, with installed fonts for what the usual one lacks."""
    families = list(rcParams["font.family"])
    lacking = {letter for letter in set().union(*texts) if not letter.isspace()}
    for family in families:
        lacking -= _letters(font_manager.findfont(font_manager.FontProperties(family=[family])))
    for font in sorted(font_manager.fontManager.ttflist, key=lambda font: font.name) if lacking else ():
        # The last two have only boxes, or symbols in the places of letters.
        is_plain = font.style == "normal" and font.weight == 400 and not font.name.startswith(("Last Resort", "cm"))
        if lacking and is_plain and (found := lacking & _letters(font.fname)):
            families.append(font.name)
            lacking -= found
    if lacking:
        warn(
            f"No installed font has {', '.join(sorted(lacking)[:5])}, so the picture shows boxes. Install one, such as "
            f"Noto, and delete Matplotlib's list of fonts in {get_cachedir()}."
        )
    return {"family": families, "color": INK, "parse_math": False, "usetex": False}


@cache
def _letters(file: str) -> frozenset[str]:
    with suppress(OSError, RuntimeError):  # Matplotlib's list may hold fonts that are gone or damaged.
        return frozenset(map(chr, font_manager.get_font(file).get_charmap()))
    return frozenset()
