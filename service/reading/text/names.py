"""What column names mean: roles and units."""

import re
import unicodedata
from functools import lru_cache

# Within a role, earlier words win. Names are compared by `key`.
_ROLES = {
    "curve": "curve trial file filename recording stride cycle repetition rep attempt run take "
    "jump hop series trace kurve versuch essai ensayo prueba",
    "id": "id name label",
    "group": "group grp condition cond cohort treatment class category diagnosis population "
    "gruppe bedingung groupe grupo gruppo groep condicion condicao condizione conditie",
    "subject": "subject participant subj sub patient person athlete individual player pid "
    "proband teilnehmer sujet sujeto participante soggetto proefpersoon "
    "ppt versuchsperson sujeito partecipante deelnemer",
    "qualifier": "side leg limb session visit task",
    "incomplete": "incomplete",
    "signal": "signal variable channel measure",
    "time": "time t times timestamp seconds sec secs ms milliseconds elapsedtime normalizedtime "
    "normalisedtime timenormalized timenormalised normtime timenorm percent percentage pct perc "
    "zeit temps tiempo tempo tijd tid frame frames sample samples item",
    # These also name other things, so they count only where nothing better exists.
    "maybe_time": "timepoint timestep gaitcycle phase point index idx node step x age",
    "value": "value values val wert messwert valeur valor valore waarde",
}
_RANKED = {
    word: (role, rank) for role, words in _ROLES.items() for rank, word in enumerate(words.split())
}
_NUMBERING = re.compile(r"(?<=.)(?:ids?|number|num|nr|no|name|code|label|index|idx)$")
_PERCENT = re.compile(
    r"%|(?<![a-z])(?:percent(?:age|uale)?|pct|perc|pro[zc]ent|pourcent(?:age)?|porcentaje)(?![a-z])"
)
_OF_MOVEMENT = re.compile(
    r"(?:of|the|gait|cycle|stance|stride|phase|movement|time|task|swing|"
    "gang|zyklus|du|del?|ciclo|marche|marcha)*"
)
_BRACKETED = re.compile(r"(.*)[(\[]([^()\[\]]{1,40})[)\]]", re.DOTALL)
_SUFFIXED = re.compile(r"(.+)[_ ./](s|sec|ms|deg|degrees|rad|mm|cm|N|Nm|BW|mV)", re.DOTALL)
_SPELLINGS = {
    "s": "s sec secs second seconds",
    "ms": "ms msec milliseconds",
    "deg": "deg degs degree degrees ° º grad",
    "rad": "rad radian radians",
    "frame": "frame frames sample samples item",
    "%": "% percent pct",
}
_STANDARD = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}
SECONDS = {"s": 1.0, "ms": 1e-3}
_BASE_UNIT = (
    r"(?:[kcmuµμ]?(?:m|s|n|nm|nmm|v|w|g|j|pa|hz)|deg|°|rad|bw|bh|ht|mvc|min|years?|a\.?u\.?)"
)
_UNIT = re.compile(
    rf"%? ?{_BASE_UNIT}(?:\^?-?[123²³])?(?:[ ./*·-]{_BASE_UNIT}(?:\^?-?[123²³])?)*|%.*"
)
_BETWEEN_PEOPLE = "group grp cohort class diagnosis population gruppe groupe grupo gruppo groep"
_NUMBERED_NAME = re.compile(r"([^\W\d_]*)[\W_]*\d+")
_SHORT_STEMS = {"s": "subject", "p": "subject", "id": "subject", "t": "curve", "c": "curve"}


def key(name: str) -> str:
    """A name without case, accents, spaces or punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name).casefold()))


def standard_unit(text: str) -> str | None:
    text = text.strip().strip("()[]").strip()
    return _STANDARD.get(text.lower(), text[:40]) if text not in ("", "-") else None


def is_unit(text: str) -> bool:
    text = text.strip().strip("()[]").strip().lower()
    # S1 and M2 are people, not powers of seconds and metres.
    if len(text) == 2 and text[1] in "123":
        return False
    return len(text) <= 40 and (text in _STANDARD or bool(_UNIT.fullmatch(text)))


def without_unit(name: str) -> str:
    """'knee (deg)' is 'knee', but 'knee (left)' stays."""
    match = _BRACKETED.fullmatch(name)
    return match[1].strip() if match and match[1].strip() and is_unit(match[2]) else name


def unit_in(name: str) -> str | None:
    match = _BRACKETED.fullmatch(name) or _SUFFIXED.fullmatch(name)
    return standard_unit(match[2]) if match and is_unit(match[2]) else None


def time_unit_in(name: str) -> str | None:
    if _PERCENT.search(name.lower()):
        return "%"
    return unit_in(name) or _STANDARD.get(_NUMBERING.sub("", key(name)))


def role_of(name: str) -> str | None:
    return ranked_role(name)[0]


def ranked_role(name: str) -> tuple[str | None, int]:
    return _ranked_role(name) if len(name) < 60 else (None, 0)


@lru_cache(maxsize=4096)
def _ranked_role(name: str) -> tuple[str | None, int]:
    rest, percents = _PERCENT.subn("", re.sub("(?<=[a-z])(?=[A-Z])", " ", name).lower())
    if percents and _OF_MOVEMENT.fullmatch(key(rest)):
        return _RANKED["percent"]
    match = _BRACKETED.fullmatch(name) or _SUFFIXED.fullmatch(name)
    # "valid" is not a numbered "val", and a column called MS is more likely a person.
    numbered = _NUMBERING.sub("", key(name)).removesuffix("val")
    words = [] if name == "MS" else [key(name), numbered, key(match[1]) if match else ""]
    return next((_RANKED[word] for word in words if word in _RANKED), (None, 0))


def landmark_in(name: str) -> str | None:
    """The event that a column such as landmark_takeoff holds."""
    match = re.fullmatch(r"(?i)(?:landmark|event)[\s_:.-]++(.+)", without_unit(name))
    return match[1] if match and key(match[1]) not in ("name", "type", "id", "label") else None


def parts_people(name: str) -> bool:
    """A person is in one group or cohort, but may do every condition."""
    return _NUMBERING.sub("", key(name)) in _BETWEEN_PEOPLE.split()


def kind_of_names(labels: list[str]) -> str | None:
    """S1 and P02 name a "subject"; T1, trial 2 and plain numbers a "curve"."""
    kinds = set()
    for text in set(labels):
        match = _NUMBERED_NAME.fullmatch(text) if len(text) < 60 else None
        stem = key(match[1]) if match else None
        kinds.add(None if stem is None else _SHORT_STEMS.get(stem) or role_of(stem or "curve"))
    return kinds.pop() if kinds in ({"subject"}, {"curve"}) else None


def column_letters(index: int) -> str:
    """0 is A and 26 is AA, as in a spreadsheet."""
    return (column_letters(index // 26 - 1) if index >= 26 else "") + chr(65 + index % 26)


def split_list(text: str | None) -> list[str]:
    return [part.strip() for part in (text or "").split(",") if part.strip()]


def filled_forward(cells: list[str]) -> list[str]:
    """Blanks take the cell before them, as under a merged heading."""
    last = ""
    return [last := cell or last for cell in cells]
