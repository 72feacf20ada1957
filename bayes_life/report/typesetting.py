"""Typst, which sets text of any script: in the PDF, and in the figures of a Word file.

It is a compiled library in a wheel, and needs no system library. Unlike the PDF libraries in pure Python, it
shapes and orders any script by itself, and takes the figures as vectors in little of a report's time.
"""

from __future__ import annotations

import json
import shutil
import tempfile
import unicodedata
from contextlib import suppress
from pathlib import Path
from typing import Any

from bayes_life.posterior.rounding import printable


def _own_fonts() -> list[Path]:
    """Return the fonts in which Matplotlib lays figures out. Every installation has them."""
    import matplotlib

    folder = Path(matplotlib.get_data_path(), "fonts", "ttf")
    return [folder / "DejaVuSans.ttf", folder / "DejaVuSans-Bold.ttf"]


def unprintable(text: str) -> list[str]:
    """Return the letters of a text that no installed font has."""
    import typst
    from matplotlib.ft2font import FT2Font

    def lacking(letters: list[str], path: str | Path, /) -> list[str]:
        font = FT2Font(str(path))
        # A font of last resort has a box for every letter.
        is_real = "lastresort" not in font.family_name.replace(" ", "").lower()
        return [letter for letter in letters if not (is_real and font.get_char_index(ord(letter)))]

    visible = [letter for letter in dict.fromkeys(text) if unicodedata.category(letter) not in ("Cc", "Cf")]
    letters = lacking(visible, _own_fonts()[0])
    for path in {font.path for font in typst.Fonts().fonts() if font.path} if letters else ():
        with suppress(OSError, RuntimeError):
            letters = letters and lacking(letters, path)
    return letters


def plain(content: Any) -> Any:
    """Make every text within some lists and dictionaries `printable`."""
    if isinstance(content, dict):
        return {key: plain(value) for key, value in content.items()}
    if isinstance(content, list | tuple):
        return [plain(value) for value in content]
    return printable(content) if isinstance(content, str) else content


def typeset(source: bytes, content: Any, **options: Any) -> Any:
    """Compile a source of ours. The content reaches it as JSON, so users' text is never read as markup."""
    import typst

    # A folder of their own, since Matplotlib's also has a font of last resort.
    with tempfile.TemporaryDirectory() as folder:
        for font in _own_fonts():
            shutil.copyfile(font, Path(folder, font.name))
        options |= {"root": folder, "font_paths": [folder], "sys_inputs": {"content": json.dumps(content)}}
        return typst.compile(source, **options)
