"""Printing η and its kin where the output is not UTF-8, as when it is redirected on Windows."""

import codecs
import sys
import unicodedata

_SYMBOLS = {"⁺": "+", "′": "'", "−": "-", "×": "x", "·": "*", "²": "^2", "√": "sqrt", "±": "+-", "ℓ": "l"}


def _spelling(character: str) -> str:
    name = unicodedata.name(character, "")
    if name.startswith("GREEK SMALL LETTER"):
        return name.split()[-1].lower().replace("lamda", "lambda")
    return _SYMBOLS.get(character, character.encode("ascii", "backslashreplace").decode())


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return "".join(map(_spelling, error.object[error.start : error.end])), error.end


def spell_out_missing_characters() -> None:
    """From now on, standard output and error write "eta" for an η that their encoding lacks."""
    codecs.register_error("cellfree-gym", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="cellfree-gym")
