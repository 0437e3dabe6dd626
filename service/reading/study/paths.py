"""Labels from the folders and names of files."""

import re
from collections.abc import Sequence
from pathlib import PurePosixPath

from service.reading.context import Context
from service.reading.errors import ReadError
from service.reading.study.sides import side_called

_PLACEHOLDER = re.compile(r"(\{[^{}]*\}|\*+)")
_PERSON = re.compile(r"(?i)[a-z]{0,12}[ _-]?\d+[a-z]?")
_ROLES = {"subject": "subject", "participant": "subject", "group": "group"}


class PathPattern:
    """Such as {subject}/{group}/*, matched against the end of a path, in any case."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.names: list[str] = []
        # A pattern that ends in a folder means the files in it.
        spelled = text.replace("\\", "/") + "*" * text.endswith(("/", "\\"))
        parts = [part for part in spelled.split("/") if part not in ("", ".")]
        if parts[:1] == ["**"]:
            del parts[0]
        if "**" in parts:
            raise self._error("has ** inside it. Write a * for each folder")
        self._parts = [self._compiled(part) for part in parts]
        if not self.names:
            raise self._error("names no label")
        if len(set(self.names)) < len(self.names):
            raise self._error("names a label twice")

    def _compiled(self, part: str) -> re.Pattern[str]:
        first, *rest = _PLACEHOLDER.split(part)
        if any(mark in literal for literal in (first, *rest[1::2]) for mark in "{}"):
            raise self._error("has a brace without its partner")
        pattern = re.escape(first)
        for position in range(0, len(rest), 2):
            holder, literal = rest[position : position + 2]
            last = position == len(rest) - 2
            if not literal and not last:
                raise self._error("has two labels or stars with nothing between them")
            if holder.startswith("{"):
                if not (name := holder[1:-1].strip()):
                    raise self._error("has empty braces")
                self.names.append(_ROLES.get(name.lower(), name))
            # Each part ends at the first separator, and is never tried again: no pattern is slow.
            text = "(.+?)" if holder.startswith("{") else ".*?"
            pattern += text + re.escape(literal) if last else f"(?>{text}{re.escape(literal)})"
        return re.compile(pattern, re.IGNORECASE)

    def _error(self, fault: str) -> ReadError:
        message = f"The pattern {self.text!r} {fault}. An example is {{subject}}/{{group}}/*."
        return ReadError(message, field="path_pattern")

    def labels(self, path: str) -> dict[str, str] | None:
        """None if the path does not fit. The extension may be left out of the pattern."""
        file = PurePosixPath(path)
        for name in (file.stem, file.name):
            parts = [*file.parts[:-1], name][-len(self._parts) :]
            matches = [own.fullmatch(part) for own, part in zip(self._parts, parts, strict=False)]
            if len(matches) == len(self._parts) and all(matches):
                texts = [text.strip() for match in matches if match for text in match.groups()]
                return dict(zip(self.names, texts, strict=True))
        return None

    def describe(self, paths: Sequence[str], context: Context) -> None:
        """A pattern is counted from the end, so a folder too many shifts every label."""

        def told(path: str) -> str:
            return ", ".join(f"{name} {text!r}" for name, text in (self.labels(path) or {}).items())

        context.say("", f"Labels come from the paths: {paths[0]} gives {told(paths[0])}.")
        by_depth = {path.count("/"): path for path in reversed(paths)}
        if len(by_depth) > 1 and len(self._parts) > 1:
            examples = "; ".join(f"{path} gives {told(path)}" for path in [*by_depth.values()][:3])
            message = f"Files lie at different depths, so check their labels: {examples}."
            context.warn("doubtful_labels", "", message)


def guess_pattern(paths: Sequence[str]) -> str | None:
    """From the folders that differ between files, or else from the parts of their names."""
    files = [PurePosixPath(path) for path in dict.fromkeys(paths)]
    if len(files) < 2:
        return None
    depth = min(len(file.parts) for file in files)
    folders = _named([[file.parts[level] for file in files] for level in range(-depth, -1)])
    if set(folders) - {"*"}:
        start = next(level for level, name in enumerate(folders) if name != "*")
        return "/".join([*folders[start:], "*"])
    for mark in "_- ":
        words = [file.stem.split(mark) for file in files]
        if (count := min(map(len, words))) > 1:
            names = _named([[own[place] for own in words] for place in range(count)])
            # The 2 of trial_2 is no person.
            if "{subject}" in names and (
                names[0] != "*" or not words[0][names.index("{subject}")].isdigit()
            ):
                end = max(place for place, name in enumerate(names) if name != "*") + 1
                return mark.join(names[:end] + ["*"] * (end < max(map(len, words))))
    return None


def _named(levels: list[list[str]]) -> list[str]:
    """People are numbered, and are the most numerous. Conditions are words that several share."""
    kinds = [set(level) for level in levels]
    names = ["*"] * len(levels)
    varying = [place for place, own in enumerate(kinds) if len(own) > 1]
    numbered = [
        place
        for place in varying
        if all(map(_PERSON.fullmatch, kinds[place]))
        and not re.match(r"(?i)trial|run|rep|walk|take|sess|visit|day|week", levels[place][0])
    ]
    if people := numbered or varying[:1] * (len(varying) > 1):
        lettered = [place for place in people if not levels[place][0].isdigit()] or people[:1]
        names[max(lettered, key=lambda place: len(kinds[place]))] = "{subject}"
    spare = iter(["{group}", "{condition}"])
    for place in varying:
        if names[place] == "*" and all(map(side_called, kinds[place])) and "{side}" not in names:
            names[place] = "{side}"
        elif names[place] == "*" and not re.match(r"(?i)trial|rep|take|\d+$", levels[place][0]):
            shared = len(kinds[place]) < len(levels[place]) or len(kinds[place]) == 2
            names[place] = next(spare, "*") if shared else "*"
    return names
