"""A multipart form, whole or not at all: Starlette's parser drops a truncated last file."""

from dataclasses import dataclass, field

from python_multipart import MultipartParser
from python_multipart.exceptions import FormParserError
from python_multipart.multipart import parse_options_header

from sampler.notices import InputError
from service.api.http.strict_json import is_storable
from service.errors import BadRequest, BodyTooLarge


@dataclass
class Part:
    name: str = ""
    filename: str | None = None
    chunks: list[bytes] = field(default_factory=list)

    @property
    def content(self) -> bytes:
        return b"".join(self.chunks)


def parse_parts(content: bytes, content_type: str, most: int) -> list[Part]:
    boundary = parse_options_header(content_type)[1].get(b"boundary")
    if not boundary:
        raise BadRequest("The Content-Type header names no multipart boundary.")
    parts: list[Part] = []
    header_name, header_value = bytearray(), bytearray()
    complete = False

    def on_part_begin() -> None:
        if len(parts) == most:
            raise BodyTooLarge(
                f"The form has more than {most:,} parts (PHASEWISE_MAX_FILES).", field="files"
            )
        parts.append(Part())

    def on_header_end() -> None:
        if header_name.lower() == b"content-disposition":
            options = parse_options_header(bytes(header_value))[1]
            parts[-1].name = _label(options.get(b"name", b""))
            if b"filename" in options:
                parts[-1].filename = _label(options[b"filename"])
        header_name.clear()
        header_value.clear()

    def on_end() -> None:
        nonlocal complete
        complete = True

    try:
        MultipartParser(
            boundary,
            {
                "on_part_begin": on_part_begin,
                "on_header_field": lambda data, start, end: header_name.extend(data[start:end]),
                "on_header_value": lambda data, start, end: header_value.extend(data[start:end]),
                "on_header_end": on_header_end,
                "on_part_data": lambda data, start, end: parts[-1].chunks.append(data[start:end]),
                "on_end": on_end,
            },
        ).write(content)
    except FormParserError:
        raise BadRequest("The body is not a valid multipart form.") from None
    if not complete:
        raise BadRequest("The multipart form ends early. Send it again.")
    return parts


def _label(raw: bytes) -> str:
    """A field's or file's name. Older Windows tools send these in their own code page."""
    try:
        label = raw.decode()
    except UnicodeDecodeError:
        label = raw.decode("cp1252", errors="replace")
    if not is_storable(label):
        raise InputError("The name of a file or field holds a NUL character.", field="files")
    return label
