"""Write any text so that LaTeX prints it as it stands, with no package and under any engine."""

import re
import unicodedata

_GREEK = dict(
    zip(
        "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ",
        re.findall(
            r"\w+",
            "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
            "upsilon varphi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega",
        ),
        strict=True,
    )
)
_SYMBOLS = {
    **{char: "\\" + char for char in "&%$#_{}"},
    **{char: rf"$\{name}$" for char, name in _GREEK.items()},
    **{char: f"{{{char}}}" for char in "[]*"},  # At the start of a row, \\ would take them as its options.
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\`{}",
    "−": "$-$",
    "±": r"$\pm$",
    "×": r"$\times$",
    "≤": r"$\le$",
    "≥": r"$\ge$",
    "–": "--{}",
    "—": "---{}",
    "’": "'",
    **{char: rf"\{name}{{}}" for char, name in zip("øØłŁ", "oOlL", strict=True)},
    **{char: rf"\{name}{{}}" for char, name in zip("ßæÆœŒ", ("ss", "ae", "AE", "oe", "OE"), strict=True)},
}
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)


def _character(char: str) -> str:
    if char in _SYMBOLS or char.isascii():
        return _SYMBOLS.get(char, char)
    parts = unicodedata.normalize("NFKD", char)
    if len(parts) == 2 and parts[0].isascii() and parts[0].isalpha() and parts[1] in _ACCENTS:
        return rf"\{_ACCENTS[parts[1]]}{{{parts[0]}}}"
    if all(part.isascii() or part in _SYMBOLS for part in parts):
        return "".join(map(_character, parts))
    return f"{{[}}U+{ord(char):04X}{{]}}"


def latex_text(text: str) -> str:
    """Escape one line of text. A character that LaTeX's own fonts lack is written as its code point."""
    separated = re.split(r"(?<=-)(?=-)", unicodedata.normalize("NFC", text))  # "--" would become a dash
    return "{}".join("".join(map(_character, part)) for part in separated)
