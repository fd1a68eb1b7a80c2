"""A unit as engineers write it, turned into the expression that means the same to pint.

pint finds some reading for almost any short word, since it tries every prefix on every unit. So
each name is looked at here, and one with a likelier meaning than pint's is respelled or reported.
"""

from __future__ import annotations

import functools
import re
from collections.abc import Callable
from typing import NamedTuple

LONGEST_UNIT = 200

# A name's prefix and unit by pint's long names, or None if pint does not know it.
Lookup = Callable[[str], "tuple[str, str] | None"]


class Spelling(NamedTuple):
    expression: str
    readings: tuple[str, str] | None  # where there are two: pint's, and the other


_NAME = r"[^\W\d⁰¹²³⁴⁵⁶⁷⁸⁹][^\W⁰¹²³⁴⁵⁶⁷⁸⁹]*"
_CHARACTERS = str.maketrans(
    {"℃": "°C", "℉": "°F", "º": "°", "˚": "°", "\u2126": "Ω", "\u212a": "K", "\u212b": "Å"}
    | dict.fromkeys("⋅×∙•", "·")
    | {"\u2212": "-", "\u2215": "/"}
)
_BASIS = (
    r"(?:[vVw]/[vVw]|m/[mvV]|(?P<same>\w+)/(?P=same)"
    r"|vol|wt|mol|mass|at|abs|by (?:volume|weight|mass))"
)
_QUALIFIED_RATIO = re.compile(
    rf"(?P<ratio>%|‰|pp[mb]) ?\(?(?:{_BASIS}|(?i:r\.?h)|(?<=pp[mb])[vw])\.?\)?"
    r"|(?:vol|wt|mol|mass|at|[vw]/[vw])\.?[- ]?(?P<after>%|‰|pp[mb])"
)
_EXPONENT = r"(?:(?:\^|\*\*)?-?\d|⁻?[¹²³⁴])"
_RESPELLINGS = [
    (r"^\[(.*)\]$", r"\1"),
    (r"(?:\bdeg(?:ree)?s?\.? ?|° ?|\b)(?i:celsius|centigrade)\b", "°C"),
    (r"(?:\bdeg(?:ree)?s?\.? ?|° ?|\b)(?i:fahrenheit)\b", "°F"),
    (r"(?:\b[dD]eg(?:ree)?s?(?:\. ?| )|° |\bo|\bDeg)([CFR])\b", r"°\1"),
    (r"(?:\bdeg(?:ree)?s?\.? |° )(?:K|[kK]elvin)\b(?![-^*⁻])", "K"),
    (r"\b([mc]m|in) (Hg|H2O)\b", r"\1\2"),
    (r"\bfl\.? ?oz\b", "floz"),
    (r"\bcu\.? ", "cubic "),
    (r"\bsq\. ?", "sq "),
    (r"\b([µμ]) (?=[^\W\d]+\b)", r"\1"),
    (r"^([^.]*[^\W\d])\.$", r"\1"),
    (r"(?<=[^\WΔ])(?=°[CF])|(?<=[^\W\d][23])(?=K\b)", "·"),
    (r"√(\w+)", r"\1^0.5"),
    (r"(?<=[^\W\d])-(?=[^\W\d])|(?<=\w)\.(?=[^\W\d])", "·"),
    # Two symbols that are run together: N·m, N·s, Pa·s and the like.
    (
        rf"(?<!\w)([kMmµμu]?N(?=[cm]?m|s)|(?:[mk]?Pa|m?A|V|W|J)(?=s))([cm]?m|s)({_EXPONENT}?)(?!\w)",
        r"(\1·\2\3)",
    ),
    (r"^/", "1/"),
    (r"(?<=[^\W\d])([-+]\d)\b", r"^\1"),  # m s-1
    ("%", " percent "),
    ("‰", " permille "),
]
# Everyday names that pint lacks, in its own words. A registry that has the name keeps its meaning.
_SYNONYMS = {
    "ppb": "millippm",
    "PPM": "ppm",
    "RPM": "rpm",
    "y": "year",
    "ky": "kiloyear",
    "My": "megayear",
    "wk": "week",
    "Torr": "torr",
    "mTorr": "millitorr",
    "kmh": "kph",
    "sccm": "millislpm",  # 1 cm³ is 1 mL
    "SCCM": "millislpm",
    "SLPM": "slpm",
    "Sa": "count",
    "kSa": "kilocount",
    "MSa": "megacount",
    "GSa": "gigacount",
    **dict.fromkeys(["gpm", "GPM"], "(gallon/minute)"),
    **dict.fromkeys(["gph", "GPH"], "(gallon/hour)"),
    **dict.fromkeys(["lpm", "Lpm", "LPM"], "(liter/minute)"),
    **dict.fromkeys(["cpm", "CPM", "dpm"], "(count/minute)"),
}
# pint's symbols for two of those, which no reader would know.
_USUAL_SYMBOLS = {"mppm": "ppb", "mslpm": "sccm"}
# Names whose size depends on the trade, with the commonest one, for the user to confirm.
_DEFINITIONS = {
    "scfm": "atmosphere * foot ** 3 / minute",
    "scfh": "atmosphere * foot ** 3 / hour",
    "mpg": "mile / gallon",
    "mmbtu": "1e6 * Btu",
    "mo": "month",
    "psia": "psi",
    "bara": "bar",
}
# What else a name may mean, than what pint takes it for.
_OTHER_MEANINGS = {
    "pH": "acidity, which is a plain number",
    "RH": "relative humidity, in %",
    "mil": "thou",
    "mils": "thou",
    "gr": "gram",
    "PS": "metric_horsepower",
    "cp": "centipoise",
    "sv": "sievert",
    "AU": "astronomical_unit",
    "Pb": "lead",
    "th": "a remark",
    **dict.fromkeys(["mt", "MT"], "tonne"),
    **dict.fromkeys(["ma", "ua"], "a current, with a capital A"),
    **dict.fromkeys(["kb", "Mb", "Gb"], "bits or bytes"),
    **dict.fromkeys(["pp", "pk"], "a peak value"),
    **dict.fromkeys(["sigma", "σ"], "a standard deviation, as in 5.0 ± 0.2 (2σ)"),
    "mb": "millibar",
    **dict.fromkeys(["mR", "µR", "μR", "uR"], "roentgen"),
    "pcs": "pieces",
    "kt": "kilotonne",
    "nt": "nanotesla, nT",
    "cts": "counts",
    "pps": "pulses per second",
    "MBtu": "a thousand Btu, kBtu",
    "MP": "megapixels",
    "Tb": "bits or bytes",
    **dict.fromkeys(["bp", "kbp", "Mbp"], "base pairs"),
    **dict.fromkeys(["mh", "uh", "µh", "μh"], "an inductance, with a capital H"),
    **dict.fromkeys(["mgal", "ugal", "µgal", "μgal"], "an acceleration, with a capital G"),
    "dpi": "dots per inch, DPI",
}
_OTHER_MEANINGS_ALONE = {
    "k": "thousands",
    "R": "ohm or roentgen",
    "µ": "millionths",
    "μ": "millionths",
}
# Each pattern, with pint's reading and the likelier one.
_OTHER_READINGS = [
    (r"^ms ?(?:(?:\^|\*\*) ?\(?)?[-⁻]", "a power of millisecond", "m/s or m/s²"),
    (
        r"^[kMG]?S ?(?:/ ?s(?:ec)?$|[ ·*]s(?:\^|\*\*)?[-⁻])",
        "siemens per second",
        "samples per second, Sa/s",
    ),
    (r"W ?/ ?mK\b", "W/millikelvin", "W/(m·K)"),
    (r"(?<!\w)Nm(?:\^?3|³)", "N·m³", "normal cubic metres, m³"),
    (r"^(?:\w?(?:g|t|mol)|ppm) [CNPSK]\b", "a product of two units", "an amount of that element"),
    (r"^k \w|^[MG] (?:[oO]hm|Ω|Hz|Pa|[WVJN])\b", "a product of two units", "a prefix and its unit"),
    (r"(?:V|ppm|%|m|W|Ω) ?/ ?[CF]$|^[CF] ?/ ?(?:W|min)\b", "coulomb or farad", "°C or °F"),
    (r"\b(?:a\.u|s\.[de]|a\.s\.l|N\.A|[dw]\.b)\b", "a product of units", "an abbreviation"),
    (
        r"(?:bar|psi|Pa)(?: |\( ?| \()[ag]\)?$",
        "a product of two units",
        "a gauge or absolute pressure",
    ),
    (r"^dB ?\(?[ABC]\b", "a product of two units", "a weighted level in dB"),
]
_EVERYDAY_PREFIXES = frozenset(["", "mega", "kilo", "milli", "micro"])
_RARE_PREFIXES = frozenset(
    ["quetta", "ronna", "yotta", "zetta", "zepto", "yocto", "ronto", "quecto"]
)
_TAKE_ANY_PREFIX = frozenset(
    """meter gram second ampere kelvin mole candela hertz newton pascal joule watt coulomb volt
    farad ohm siemens weber tesla henry lumen lux becquerel gray sievert katal radian steradian bar
    liter electron_volt calorie watt_hour ampere_hour volt_ampere dalton curie barn poise stokes
    torr parsec light_year molar gauss oersted galileo byte bit baud metric_ton meter_Hg meter_H2O
    neper""".split()  # noqa: SIM905
)
_POWER = re.compile(
    r"\*\* ?(?:[-+]?\d\d?(?:\.\d+)?|\([-+]?\d\d?(?:\.\d+|/\d\d?)?\))(?! ?\*\*|[\d.])"
)


def bare_ratio(text: str) -> str:
    """% for "% v/v", "wt%" or "%RH", which say only what the ratio is of. Other text stays."""
    found = _QUALIFIED_RATIO.fullmatch(text)
    return (found["ratio"] or found["after"]) if found else text


@functools.lru_cache(maxsize=256)
def synonyms_in(text: str) -> tuple[str, ...]:
    """The names that `spell` may replace, for as long as the registry lacks them."""
    return tuple(name for name in _SYNONYMS if re.search(rf"(?<![a-zA-Z]){name}", text))


def usual_symbols(text: str) -> str:
    return re.sub(_NAME, lambda name: _USUAL_SYMBOLS.get(name[0], name[0]), text)


def spell(text: str, lookup: Lookup, preprocess: Callable[[str], str]) -> Spelling:
    """pint evaluates a unit as an expression, so only products of small powers come out."""
    if len(text) > LONGEST_UNIT:
        raise ValueError(f"the unit has {len(text)} characters; the limit is {LONGEST_UNIT}")
    typed = spelled = bare_ratio(text.translate(_CHARACTERS).strip())
    for pattern, replacement in _RESPELLINGS:
        spelled = re.sub(pattern, replacement, spelled)
    spelled = re.sub(_NAME, lambda name: _known_name(name[0], lookup), spelled).strip()
    expression = preprocess(spelled)
    shape = re.sub(rf"(?<![\w.])1 ?(?=/)|{_NAME}", "u", _POWER.sub("", expression))
    has_late_factor = _check_shape(text, shape.replace(" ", ""))
    names = re.findall(_NAME, expression)
    for name in names:
        if lookup(name) is None:
            size = _DEFINITIONS.get(name.lower(), "<number> * <unit>")
            raise ValueError(
                f"{name!r} is not a unit that pint knows. If it is spelled rightly, define it "
                f"first: pint.get_application_registry().define('{name} = {size}')"
            )
    ambiguities = [
        *(pair for pattern, *pair in _OTHER_READINGS if re.search(pattern, typed)),
        *filter(None, (_other_meaning(name, lookup, len(names) == 1) for name in names)),
    ]
    if ambiguities:
        return Spelling(spelled, (ambiguities[0][0], ambiguities[0][1]))
    return Spelling(spelled, _both_groupings(typed) if has_late_factor else None)


def _known_name(name: str, lookup: Lookup) -> str:
    """gpm is gallon/minute, and cm3 is cm³, but mmH2O and g0 are names."""
    if name in _SYNONYMS and lookup(name) is None:
        return _SYNONYMS[name]
    is_power = name[-1] in "23456789" and lookup(name) is None and lookup(name[:-1]) is not None
    return f"{name[:-1]}^{name[-1]}" if is_power else name


def _check_shape(text: str, shape: str) -> bool:
    """Each name in `shape` is a u. Is there a factor after a division, with no brackets?"""
    has_late_factor = False
    shape = f"({shape})"
    while found := re.search(r"\(u(?:[*/]?u)*\)", shape):
        has_late_factor |= bool(re.search(r"/u\*?u", found[0]))
        shape = shape.replace(found[0], "u")
    if "," in text or shape not in ("u", "()"):
        raise ValueError(
            f"{text!r} is not a unit: expected names joined by * and /, each with at most one "
            "exponent, below 100"
        )
    return has_late_factor


def _both_groupings(text: str) -> tuple[str, str]:
    found = re.fullmatch(r"([^/()]*)/ ?((?:[^ ·*/()]|\*\*)+) ?[ ·*] ?([^/()]+)", text)
    if found is None:
        return "a last factor above the fraction bar", "one below it, in brackets"
    top, first, rest = (part.strip() for part in found.groups())
    return f"({top}/{first})·{rest}", f"{top}/({first}·{rest})"


def _other_meaning(name: str, lookup: Lookup, is_alone: bool) -> list[str] | None:
    prefix, unit = lookup(name) or ("", "")
    other = _OTHER_MEANINGS.get(name) or (_OTHER_MEANINGS_ALONE.get(name) if is_alone else None)
    is_usual = (
        prefix in _EVERYDAY_PREFIXES
        or name.startswith(prefix)
        or (unit in _TAKE_ANY_PREFIX and prefix not in _RARE_PREFIXES)
        or (prefix, unit) in (("giga", "year"), ("deca", "force_kilogram"))
    )
    if other or not is_usual:
        return [prefix + unit, other or f"another {name!r}, which pint does not know"]
    return None
