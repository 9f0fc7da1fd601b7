"""Any text as ASCII that pdfLaTeX sets as it was typed, with no package loaded."""

import re
import unicodedata


def _pairs(text: str) -> dict[str, str]:
    return {word[0]: word[1:] for word in text.split()}


_MATHS = _pairs(
    "αalpha βbeta γgamma δdelta εvarepsilon ϵepsilon ζzeta ηeta θtheta ϑvartheta ιiota κkappa "
    "λlambda μmu νnu ξxi πpi ϖvarpi ρrho ϱvarrho σsigma ςvarsigma τtau υupsilon φvarphi ϕphi χchi "
    "ψpsi ωomega ΓGamma ΔDelta ∆Delta ΘTheta ΛLambda ΞXi ΠPi ΣSigma ΥUpsilon ΦPhi ΨPsi ΩOmega "
    "±pm ∓mp ×times ÷div ·cdot ⋅cdot ∗ast ∘circ •bullet ≤leq ≥geq ≠neq ≈approx ∼sim ≃simeq ≡equiv "
    "∝propto ≪ll ≫gg ∞infty ∂partial ∇nabla √surd ∑sum ∏prod ∫int ∈in ∉notin ∩cap ∪cup ⊂subset "
    "∅emptyset ∧wedge ∨vee ¬neg ∣mid ‖| ⊥perp ⟨langle ⟩rangle →rightarrow ←leftarrow ↑uparrow "
    "↓downarrow ↔leftrightarrow ⇒Rightarrow ℓell ℏhbar †dagger ‡ddagger"
)
_WORDS = _pairs(
    r"\textbackslash ~textasciitilde ^textasciicircum <textless >textgreater |textbar "
    "'textquotesingle `textasciigrave ßss æae ÆAE œoe ŒOE øo ØO łl ŁL ıi ¡textexclamdown "
    "¿textquestiondown –textendash —textemdash ‘textquoteleft ’textquoteright “textquotedblleft "
    "”textquotedblright …dots °textdegree §S ¶P £pounds €texteuro ¥textyen ¢textcent ©copyright "
    "®textregistered ™texttrademark ‰textperthousand"
)
_SYMBOLS = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    **{character: f"{{{character}}}" for character in "[]*"},  # which could follow a \\
    **{character: f"$\\{name}$" for character, name in _MATHS.items()},
    **{character: f"\\{name}{{}}" for character, name in _WORDS.items()},
    **dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο⁄‐", "ABEZHIKMNOPTXo/-", strict=True)),
    **{
        c: f"{{\\fontencoding{{T1}}\\selectfont\\{name}}}"
        for c, name in _pairs(
            "ðdh ÐDH þth ÞTH đdj ĐDJ ŋng «guillemotleft »guillemotright „quotedblbase"
        ).items()
    },
    '"': r"\texttt{\char34}",  # the default roman font has only curly ones
    "−": "$-$",
    "′": "$'$",
}
_ACCENTS = _pairs(  # a combining mark -> its command in text
    "\u0300` \u0301' \u0302^ \u0303~ \u0304= \u0305= \u0306u \u0307. \u0308\" \u030ar \u030bH "
    "\u030cv \u0323d \u0326textcommabelow \u0327c \u0328k \u0331b"
)
_MATHS_ACCENTS = _pairs(
    "\u0300grave \u0301acute \u0302hat \u0303tilde \u0304bar \u0305bar \u0307dot \u0308ddot"
)
_SCRIPTS = {"<super>": "textsuperscript", "<sub>": "textsubscript"}


def escaped(text: str) -> str:
    """A character that pdfLaTeX has no glyph for, as in Chinese, becomes its code point."""
    letters: list[str] = []  # each with the marks that sit on it
    for character in unicodedata.normalize("NFC", text):
        if letters and unicodedata.combining(character):
            letters[-1] += character
        else:
            letters.append(character)
    return re.sub(r"([-,])(?=\1)", r"\1{}", "".join(map(_letter, letters)))  # -- is a ligature


def _letter(letter: str) -> str:
    if letter in _SYMBOLS:
        return _SYMBOLS[letter]
    if letter.isascii():
        return letter
    base, *marks = list(unicodedata.normalize("NFD", letter))
    if marks and base in _MATHS and set(marks) <= set(_MATHS_ACCENTS):
        result = f"\\{_MATHS[base]}"
        for mark in marks:
            result = f"\\{_MATHS_ACCENTS[mark]}{{{result}}}"
        return f"${result}$"
    if marks and (base.isascii() or base in _SYMBOLS) and set(marks) <= set(_ACCENTS):
        result = _letter(base)
        for mark in sorted(marks, key=unicodedata.combining, reverse=True):  # those above first
            result = f"\\{_ACCENTS[mark]}{{{result}}}"
        return f"{{\\fontencoding{{T1}}\\selectfont{result}}}" if "\u0328" in marks else result
    if (plainer := unicodedata.normalize("NFKC", letter)) != letter:
        script = _SCRIPTS.get(unicodedata.decomposition(letter[0]).partition(" ")[0])
        return f"\\{script}{{{escaped(plainer)}}}" if script else escaped(plainer)
    return "".join(f"{{[}}U+{ord(character):04X}{{]}}" for character in letter)
