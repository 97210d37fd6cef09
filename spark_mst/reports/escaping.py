"""Users' text, made to stand for itself in each format."""

import re
import unicodedata

GREEK = dict(
    zip(
        "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ",
        [
            *("alpha", "beta", "gamma", "delta", "varepsilon", "zeta", "eta", "theta", "iota", "kappa", "lambda", "mu"),
            *("nu", "xi", "pi", "rho", "sigma", "tau", "upsilon", "varphi", "chi", "psi", "omega"),
            *("Gamma", "Delta", "Theta", "Lambda", "Xi", "Pi", "Sigma", "Phi", "Psi", "Omega"),
        ],
        strict=True,
    )
)
LATEX_SYMBOLS = {
    **{character: "\\" + character for character in "&%$#_{}"},
    # In braces, these cannot become the argument of a preceding \\ or rule, or half of a ligature.
    **{character: "{" + character + "}" for character in "[]*-'`"},
    **{letter: rf"$\{name}$" for letter, name in GREEK.items()},
    **{letter: rf"\{name}{{}}" for letter, name in {"ß": "ss", "ø": "o", "Ø": "O", "ł": "l", "Ł": "L"}.items()},
    **{letter: rf"\{name}{{}}" for letter, name in {"æ": "ae", "Æ": "AE", "œ": "oe", "Œ": "OE", "ı": "i"}.items()},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "–": "--",
    "—": "---",
    "×": r"$\times$",
    "≤": r"$\le$",
    "≥": r"$\ge$",
}
LATEX_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327", "`'^~=u.\"rHvc", strict=True)
)


def one_line(text: str) -> str:
    """Replace line breaks, control characters and broken Unicode, which no cell or label can hold."""
    return "".join(" " if unicodedata.category(c) in ("Cc", "Cs", "Zl", "Zp") else c for c in text)


def escape_markdown(text: str) -> str:
    return re.sub(r"[\\`*_\[\]<>|&~$#]", r"\\\g<0>", one_line(text))


def escape_csv(text: str) -> str:
    """Keep a spreadsheet from running the cell as a formula. Quoting is the CSV writer's job."""
    text = one_line(text)
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text


def escape_latex(text: str) -> str:
    return "".join(map(_latex_character, unicodedata.normalize("NFC", one_line(text))))


def _latex_character(character: str) -> str:
    if character in LATEX_SYMBOLS:
        return LATEX_SYMBOLS[character]
    if character.isascii():
        return character
    decomposed = unicodedata.normalize("NFD", character)
    letter, mark = decomposed[0], decomposed[1:]
    if letter.isascii() and letter.isalpha() and mark in LATEX_ACCENTS:
        dotless = r"\i" if letter == "i" else letter
        return f"\\{LATEX_ACCENTS[mark]}{{{dotless}}}"
    # XeTeX and LuaTeX can set any character. pdfTeX would stop, so it prints the code point.
    return rf"\ifdefined\Umathchar{{}}{character}\else{{[U+{ord(character):04X}]}}\fi{{}}"
