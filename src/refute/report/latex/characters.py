"""Characters as TeX. All output is ASCII from these tables, so no user's text is ever a command."""

import unicodedata
from collections.abc import Mapping


def _commands(table: str) -> dict[str, str]:
    words = table.split()
    return {key: f"\\{name}" for key, name in zip(words[::2], words[1::2], strict=True)}


GREEK: Mapping[str, str] = _commands("""
    α alpha  β beta  γ gamma  δ delta  ε varepsilon  ϵ epsilon  ζ zeta  η eta  θ theta  ϑ vartheta
    ι iota  κ kappa  λ lambda  μ mu  µ mu  ν nu  ξ xi  π pi  ϖ varpi  ρ rho  ϱ varrho  σ sigma
    ς varsigma  τ tau  υ upsilon  φ varphi  ϕ phi  χ chi  ψ psi  ω omega  Γ Gamma  Δ Delta  Θ Theta
    Λ Lambda  Ξ Xi  Π Pi  Σ Sigma  Υ Upsilon  Φ Phi  Ψ Psi  Ω Omega
""") | dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True))

RELATIONS: Mapping[str, str] = _commands("""
    |- vdash  -| dashv  |= vDash  ||- Vdash  -> to  <- leftarrow  <-> leftrightarrow
    --> longrightarrow  <-- longleftarrow  => Rightarrow  ==> Longrightarrow  <== Longleftarrow
    <=> Leftrightarrow  |-> mapsto  |--> longmapsto  ->> twoheadrightarrow  ~> rightsquigarrow
    <= leq  >= geq  != neq  == equiv  ~ sim  ~~ approx  ~= simeq  <~ lesssim  << ll  >> gg
    <| lhd  |> rhd  !! Downarrow
    ⊢ vdash  ⊣ dashv  ⊨ vDash  ⊩ Vdash  ⊬ nvdash  → to  ← leftarrow  ↔ leftrightarrow
    ⟶ longrightarrow  ⟵ longleftarrow  ⇒ Rightarrow  ⇐ Leftarrow  ⇔ Leftrightarrow
    ⟹ Longrightarrow  ⟸ Longleftarrow  ⟺ Longleftrightarrow  ↦ mapsto  ⟼ longmapsto
    ↪ hookrightarrow  ↠ twoheadrightarrow  ⇝ rightsquigarrow  ↝ rightsquigarrow  ⊸ multimap
    ⇀ rightharpoonup  ⇓ Downarrow  ⇑ Uparrow  ↓ downarrow  ↑ uparrow  ≤ leq  ≥ geq  ⩽ leqslant
    ⩾ geqslant  ≠ neq  ≡ equiv  ∼ sim  ≈ approx  ≃ simeq  ≅ cong  ≲ lesssim  ≪ ll  ≫ gg  ≺ prec
    ≻ succ  ≼ preccurlyeq  ⪯ preceq  ⊂ subset  ⊃ supset  ⊆ subseteq  ⊇ supseteq  ⊏ sqsubset
    ⊐ sqsupset  ⊑ sqsubseteq  ⊒ sqsupseteq  ∈ in  ∉ notin  ∋ ni  ≜ triangleq  ≐ doteq  ∣ mid
    ∥ parallel  ◁ lhd  ▷ rhd  ⊲ lhd  ⊳ rhd  ∧ wedge  ∨ vee  ∩ cap  ∪ cup  ⊓ sqcap  ⊔ sqcup
    ⊎ uplus  × times  ÷ div  ± pm  ⊕ oplus  ⊗ otimes  ⊙ odot  ∘ circ  ∗ ast  ∖ setminus
""") | {sign: sign for sign in "=<>:+-*"}
"""The signs that TeX puts space around by itself."""

SIGNS: Mapping[str, str] = {
    **RELATIONS,
    **_commands(r"""
        ... ldots  .. ldots  .... ldots  … ldots  ⋯ cdots  \ backslash  /\ wedge  \/ vee  [] square
        { {  } }  # #  $ $  % %  & &  _ _  || |  ‖ |  □ square  ◇ Diamond  ⋄ diamond  ∀ forall
        ∃ exists  ¬ neg  ⊤ top  ⊥ bot  ∅ varnothing  · cdot  ⋅ cdot  • bullet  ∙ bullet  ⋆ star
        ★ bigstar  † dagger  ∞ infty  ∂ partial  ∇ nabla  ♯ sharp  ♭ flat  ℓ ell  ⟨ langle  ⟩ rangle
        ⌊ lfloor  ⌋ rfloor  ⌈ lceil  ⌉ rceil  ℕ mathbb{N}  ℤ mathbb{Z}  𝔹 mathbb{B}  ∑ Sigma  ∏ Pi
    """),
    **{sign: sign for sign in "()[],;.!?/|@"},
    "<:": "{<}{:}",
    ":>": "{:}{>}",
    ":=": "{:}{=}",
    "≔": "{:}{=}",
    "−": "-",
    "⟦": r"[\![",
    "⟧": r"]\!]",
    "~~>": r"{\sim}\!{\rightsquigarrow}",
}

_IN_TEXT = {
    **_commands(r"""
        \ textbackslash{}  ^ textasciicircum{}  ~ textasciitilde{}  < textless{}  > textgreater{}
        | textbar{}  { {  } }  # #  $ $  % %  & &  _ _  " texttt{\char34}  ` texttt{\char18}
        § S{}  ß ss{}  ø o{}  Ø O{}  æ ae{}  Æ AE{}  œ oe{}  ł l{}  Ł L{}
    """),
    **{"–": "--", "—": "---", "‘": "`", "’": "'", "′": "'", "“": "``", "”": "''"},
}
_MARKS = "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327"
_ACCENTS = dict(zip(_MARKS, "`'^~=u.\"rHvc", strict=True))


def text(words: str) -> str:
    """For text mode. A character that pdflatex lacks is shown by its code point."""
    return "".join(map(_character, words))


def _character(character: str) -> str:
    if character in _IN_TEXT:
        return _IN_TEXT[character]
    if " " <= character <= "~":
        return character
    if symbol := GREEK.get(character) or SIGNS.get(character):
        return rf"\ensuremath{{{symbol}}}"
    if "₀" <= character <= "₉":
        return rf"\ensuremath{{{{}}_{unicodedata.digit(character)}}}"
    base, *marks = list(unicodedata.normalize("NFD", character))
    if base.isascii() and base.isalpha() and all(mark in _ACCENTS for mark in marks):
        for mark in marks:
            base = f"\\{_ACCENTS[mark]}{{{base}}}"
        return base
    return f"[U+{ord(character):04X}]"
