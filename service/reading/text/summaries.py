"""Which of a table's names are a spreadsheet's mean, SD and the like, and no curves."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from service.reading.text.names import key, without_unit

_WORDS = {
    "mean": "mean means average avg ave mittelwert mittel mw durchschnitt moyenne moy media "
    "promedio gemiddelde gemiddeld medel medelvarde gennemsnit gjennomsnitt keskiarvo srednia "
    "prumer ortalama среднее 平均 平均値 平均值 평균",
    "total": "total totals sum grandtotal summe gesamt median mediane mediana",
    "spread": "sd std stdev stddev stdv stderr sem deviation variance ci iqr stabw "
    "standardabweichung ecart ecarttype desviacion desvio deviazione standaarddeviatie "
    "odchylenie отклонение 標準偏差 标准差 표준편차",
    # These are also people and conditions, so they count only next to a certain one.
    "doubtful": "min max minimum maximum se upper lower m n count range var cv et dp de ds ki ic",
}
_KINDS = {key(word): kind for kind, words in _WORDS.items() for word in words.split()}
_FILLERS = {"of", "all", "grand", "group", "overall", "ensemble", "curve", "plus", "minus", "value"}
_FILLERS |= {"standard", "st", "dev", "error", "type", "bound", "limit", "band", "padrao"}
_PHRASES = re.compile(r"(?i)\bst(?:andard|d)?[ ._]*(?:dev|err)[a-z]*")
_RUN_TOGETHER = re.compile(r"(?i)(?:mean|avg)(?:plus|minus|p|m)?\d?(?:sd|std|sem?)$")
_WORD = re.compile(r"[^\W\d_]+|\d+")
_NO_MEANING = re.compile(r"(?<!\d)95(?!\d)|\.\d+$")


class _Summary(NamedTuple):
    """`bare` is "Mean", as against "Control mean"."""

    kind: str
    bare: bool


def _summary(name: str) -> _Summary | None:
    if len(name) > 80:
        return None
    text = _PHRASES.sub("sd", _NO_MEANING.sub("", without_unit(name)))
    text = _RUN_TOGETHER.sub("mean sd", text)
    words = [key(word) for word in _WORD.findall(re.sub("(?<=[a-z])(?=[A-Z])", " ", text))]
    words = [key(text)] if key(text) in _KINDS else words
    kinds = {_KINDS.get(word) for word in words}
    # SD01 is somebody's code, and average_2 a trial.
    if len(words) == 2 and words[1].isdigit():
        return None
    bare = all(word in _KINDS or word in _FILLERS or word.isdigit() for word in words)
    if "mean" in kinds:
        return _Summary("spread" if "spread" in kinds else "mean", bare)
    if "spread" in kinds:
        return _Summary("spread", bare)
    if "total" in kinds:
        return _Summary("mean", True) if bare else None
    return _Summary("doubtful", bare) if "doubtful" in kinds else None


def summaries_among(names: Sequence[str]) -> set[int]:
    """The positions of the summaries. Where there is nothing but summaries, the means stay."""
    found = {i: own for i, name in enumerate(names) if (own := _summary(name))}
    plain = [name for i, name in enumerate(names) if i not in found]
    means = {i for i, own in found.items() if own.kind == "mean"}
    spreads = {i for i, own in found.items() if own.kind == "spread"}
    # Among initials, SD or MW alone is one more person.
    initials = plain and all(len(name) <= 3 and name.isalpha() and name.isupper() for name in plain)
    if initials and not (means and spreads):
        means, spreads = ({i for i in own if len(names[i]) > 2} for own in (means, spreads))
    if not means:
        spreads = {i for i in spreads if found[i].bare}
    left_out = means | spreads
    for order in (sorted(found), sorted(found, reverse=True)):
        for i in order:
            beside = {found[other].bare for other in {i - 1, i + 1} & left_out}
            if found[i].kind == "doubtful" and beside and (found[i].bare or False in beside):
                left_out.add(i)
    # Each person's mean is that person's curve, unless the trials are there too.
    personal = {i for i in means if not found[i].bare}
    if len(personal) > len(names) - len(left_out):
        left_out -= personal
    if len(left_out) == len(names):
        left_out -= means or left_out
    return left_out


def has_mean_and_spread(names: Sequence[str]) -> bool:
    return {"mean", "spread"} <= {own.kind for own in map(_summary, names) if own}


def trailing_summaries(names: Sequence[str]) -> int:
    """How many names at the end are plainly summaries, with a mean or a total among them."""
    kinds = []
    for own in map(_summary, reversed(names)):
        if own is None or not own.bare:
            break
        kinds.append(own.kind)
    certain = any(
        kind == "mean" and len(name) > 2 for kind, name in zip(kinds, reversed(names), strict=False)
    )
    return len(kinds) if certain and len(kinds) < len(names) else 0
