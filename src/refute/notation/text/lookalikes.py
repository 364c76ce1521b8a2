"""Characters that look like others, as text pasted from a PDF or a word processor has them.

One that can only mean its twin is replaced. One that a calculus may use in its own right, or that
has several twins, is kept, and named in the error if it does not read.
"""

import re
import unicodedata
from collections.abc import Iterable

_CYRILLIC_TWINS = dict(zip("аеорсухіјѕАВЕКМНОРСТХІЈЅ", "aeopcyxijsABEKMHOPCTXIJS", strict=True))
_LIGATURES, _FULL_WIDTH = range(0xFB00, 0xFB07), range(0xFF01, 0xFF5F)
_ITALICS = (*range(0x1D434, 0x1D49C), *range(0x1D6E2, 0x1D756), 0x210E)
_TWINS: dict[int, str | int] = {
    # A single step of decomposition, as NFKC would go on to merge the two epsilons.
    **{
        code: "".join(chr(int(part, 16)) for part in parts[1:])
        for code in (*_LIGATURES, *_FULL_WIDTH, *_ITALICS)
        if (parts := unicodedata.decomposition(chr(code)).split())
    },
    **str.maketrans("ΑΒΕΖΗΙΚΜΝΟΡΤΥΧµ∆", "ABEZHIKMNOPTYXμΔ"),
    **str.maketrans("\u2010\u2011\u2012\u2212“”„\u3008\u3009", '----"""⟨⟩'),
    ord("⩴"): "::=",
}
_PRIMES = {"’": "'", "‘": "'", "ʼ": "'", "´": "'", "′": "'", "″": "''", "‴": "'''"}
_DASHES = "-–—―─━⎯"
_IN_CONTEXT = re.compile(
    rf"(?P<primes>(?<=[\w'])[{''.join(_PRIMES)}]+)"
    r"|(?P<cyrillic>[\u0400-\u04ff]+)"
    rf"|^(?P<margin> *)(?:(?P<bar>[{_DASHES}]{{3,}}|[—―]{{2}})(?=$|[\s\w%])|(?P<choice>∣))"
    rf"|(?P<dash>(?<![{_DASHES}<])–(?![{_DASHES}>]))"
    r"|∷=",
    re.MULTILINE,
)
_VERBATIM = re.compile(r'(%cite +"[^"\n]*"|"[^"\n]*\.(?:(?i:ott)"|py:\w+"))')
_STAND_INS = (
    "∗* ⋆* ∣| │| ∶: ∷:: ∼~ ˜~ ∖\\ ∕/ ≔:= ≠!= ≤<= ≥>= ‹< ›> ⟨< ⟩> ⋅· ∙· •· ⊢|- →-> ⟶--> ⇒=> ⇐<= "
    "↦|-> ⋯... ϵε ϕφ Ø∅"
)
"""Each sign, and right after it what it is taken for."""
_SPELLINGS = {
    **dict.fromkeys(_DASHES[1:], "-{1,3}"),
    **dict.fromkeys(_PRIMES, "['`]"),
    **{pair[0]: re.escape(pair[1:]) for pair in _STAND_INS.split()},
}


def unified(text: str) -> str:
    """With one spelling for what looks the same. Citations and paths stay as they are."""
    if text.isascii():
        return text
    pieces = _VERBATIM.split(text)
    pieces[::2] = [_IN_CONTEXT.sub(_plain, piece.translate(_TWINS)) for piece in pieces[::2]]
    return "".join(pieces)


def _plain(found: re.Match[str]) -> str:
    if found["primes"]:
        return "".join(_PRIMES[prime] for prime in found[0])
    if found["cyrillic"]:
        is_disguised = all(letter in _CYRILLIC_TWINS for letter in found[0])
        return "".join(map(_CYRILLIC_TWINS.__getitem__, found[0])) if is_disguised else found[0]
    if found["bar"]:
        return found["margin"] + "-" * max(3, len(found["bar"]))
    if found["choice"]:
        return found["margin"] + "|"
    return "-" if found["dash"] else "::="


def resembling(text: str, known: Iterable[str]) -> list[str]:
    """Those of the known symbols that this one may have been meant as."""
    return sorted(k for k in known if k != text and (_spells(text, k) or _spells(k, text)))


def _spells(fancy: str, plain: str) -> bool:
    if len(fancy) > 8:
        return False
    pattern = "".join(_SPELLINGS.get(sign) or re.escape(sign) for sign in fancy)
    return bool(re.fullmatch(pattern, plain)) or unicodedata.normalize("NFKC", fancy) == plain


def describe(text: str) -> str:
    """Quote a symbol, naming what may be a look-alike."""
    odd = dict.fromkeys(c for c in text[:40] if not " " <= c <= "~")
    names = [unicodedata.name(c, f"U+{ord(c):04X}") for c in odd][:3]
    shown = "".join(c for c in text[:40] if c.isprintable())
    return f"`{shown}`" + (f" ({', '.join(names)})" if names else "")


def is_lookalike(text: str) -> bool:
    return any(sign in "∗∣│∶∼˜∖∕–—―" for sign in text)
