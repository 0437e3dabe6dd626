"""The arguments of `phasewise align`, and what they ask for. All is checked before work starts."""

import argparse
import json
from contextlib import suppress
from pathlib import Path
from typing import get_args

from pydantic import ValidationError

from phasewise.folder.layout import DATABASE, job_in
from sampler.analysis.design import DEFAULT_TERMS
from sampler.notices import InputError
from sampler.spec import Kind, Method, Spec
from service.reading.options import LONGEST_LABEL, ReadOptions, listed_names
from service.results import DEFAULT_LEVEL, MAX_LEVEL
from service.web.figure_names import ImageFormat

SPEC_FLAGS = {
    "model": ("templates", "kind", "cyclic", "landmark_tolerance", "reference_group"),
    "sampling": ("method", "seed"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s FILE... --out DIR [options]"
    parser.allow_abbrev = False
    parser.description = "Read curves from files, align them, and write tables and a report."
    add = parser.add_argument
    add("files", nargs="+", type=Path, metavar="FILE", help="tables, lab exports, zips or folders")
    add("--out", required=True, type=Path, metavar="DIR", help="where the results go")
    add("--url", help="a running server, with any key in PHASEWISE_API_KEY (default: run here)")
    add("--name", help="the title of the report")
    add("--figures", choices=get_args(ImageFormat), help="also write each figure as a file")
    add(
        "--level",
        type=_probability,
        default=DEFAULT_LEVEL,
        metavar="P",
        help="the level of the bands (default: %(default)s)",
    )
    add("--quiet", action="store_true", help="print only warnings, errors and the verdict")

    add = parser.add_argument_group("comparison").add_argument
    add(
        "--terms",
        default=DEFAULT_TERMS,
        help="what to test, such as group,speed or group,visit,group:visit (default: %(default)s)",
    )
    add("--control", metavar="LEVEL", help="the level that the others are compared with")

    add = parser.add_argument_group("alignment").add_argument
    add(
        "--align-by",
        metavar="SIGNALS",
        help="the signals that drive the alignment, separated by commas (default: all)",
    )
    add("--cyclic", action="store_true", default=None, help="curves are cycles that may be shifted")
    add(
        "--templates",
        choices=("per_group", "shared"),
        help="shared aligns all groups to one template (default: per_group)",
    )
    add("--kind", choices=get_args(Kind), help="the model (default: robust)")
    add(
        "--method", choices=get_args(Method), help="laplace is quick but approximate (default: hmc)"
    )
    add("--seed", type=int, metavar="N", help="makes the result repeatable")
    add(
        "--landmark-tolerance",
        type=float,
        metavar="SHARE",
        help="how far a landmark may be off, as a share of the movement",
    )
    add(
        "--spec", metavar="JSON", help='other settings, or their file: {"sampling": {"draws": 500}}'
    )

    add = parser.add_argument_group("against an earlier result").add_argument
    add("--reference", metavar="DIR", help="an earlier --out folder; with --url, also a job's id")
    add("--reference-group", metavar="GROUP", help="whose template to use (default: the same name)")

    add = parser.add_argument_group("another signal of the same trials").add_argument
    add("--apply", nargs="+", type=Path, metavar="FILE", help="its files (default: the same files)")
    add("--apply-signal", metavar="NAME", help="its channel, in files that hold several")

    add = parser.add_argument_group("reading: each option replaces a guess").add_argument
    for name, schema in ReadOptions.model_json_schema()["properties"].items():
        kinds = schema.get("anyOf", [schema])
        choices = next((kind["enum"] for kind in kinds if "enum" in kind), None)
        metavar = None if choices else "TEXT" if kinds[0].get("type") == "string" else "N"
        description = schema["description"].replace("%", "%%")
        add(flag_of(name), choices=choices, metavar=metavar, help=description)


def _probability(text: str) -> float:
    with suppress(ValueError):
        if 0 < float(text) <= MAX_LEVEL:
            return float(text)
    raise argparse.ArgumentTypeError(f"must be above 0 and at most {MAX_LEVEL}, such as 0.99")


def flag_of(field: str) -> str:
    return "--" + field.replace("_", "-")


def reading_options(args: argparse.Namespace, applied: bool = False) -> ReadOptions:
    """The other signal is read like the first, but for what names or describes the values."""
    options = {name: getattr(args, name) for name in ReadOptions.model_fields}
    if applied:
        options["value_unit"] = None
        if args.apply_signal:
            if args.cut in ("threshold", "auto") and not (args.cut_signal or args.apply):
                # Both signals must be cut at the same times.
                options["cut_signal"] = args.signal or (args.signals or "").partition(",")[0]
            options |= {"signal": args.apply_signal, "signals": None, "value_column": None}
    try:
        return ReadOptions(**options)
    except ValidationError as error:
        fault = error.errors()[0]
        raise InputError(f"{flag_of(str(fault['loc'][0]))}: {fault['msg']}.") from None


def title(args: argparse.Namespace) -> str | None:
    if len(name := (args.name or "").strip()) > LONGEST_LABEL:
        raise InputError(f"--name may have at most {LONGEST_LABEL} characters.")
    return name.encode(errors="replace").decode() or None


def job_spec(args: argparse.Namespace) -> Spec:
    """Flags win over --spec."""
    text = args.spec or "{}"
    try:
        inline = text.lstrip().startswith("{")
        spec = Spec.model_validate_json(text if inline else Path(text).read_text("utf-8-sig"))
        settings = spec.model_dump(exclude_unset=True)
        for part, names in SPEC_FLAGS.items():
            given = {name: getattr(args, name) for name in names if getattr(args, name) is not None}
            settings[part] = settings.get(part, {}) | given
        if args.align_by is not None:
            settings["model"]["signals"] = listed_names(args.align_by)
        return Spec.model_validate_json(json.dumps(settings))
    except ValidationError as error:
        fault = error.errors()[0]
        raise InputError(
            f"{'.'.join(map(str, fault['loc'])) or '--spec'}: {fault['msg']}."
        ) from None
    except UnicodeError:
        raise InputError("--spec: the file must be JSON in UTF-8.") from None


def find_reference(args: argparse.Namespace) -> str | None:
    """The earlier job's id."""
    if args.reference is None:
        if args.reference_group is not None:
            raise InputError("--reference-group needs --reference.")
        return None
    folder = Path(args.reference)
    if args.url and not folder.is_dir():
        return args.reference
    job_id = job_in(folder)
    if job_id is None:
        raise InputError(f"--reference: {folder} holds no result of `phasewise align`.")
    if folder.resolve() == args.out.resolve():
        raise InputError("The results would overwrite the reference. Choose another --out.")
    made_here = (folder / DATABASE).is_file()
    if made_here == bool(args.url):
        how = "without --url. Leave it out" if made_here else "on a server. Give its --url"
        raise InputError(f"--reference: {folder} was aligned {how}.")
    return job_id
