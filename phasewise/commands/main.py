"""The `phasewise` command. Imports are lazy, since every child process loads this module again."""

import argparse
import io
import math
import os
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from service.errors import ServiceError, Unavailable


def main(argv: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A pipe on Windows takes one code page, which may lack the letters of a name or path.
        sys.stdout.reconfigure(errors="backslashreplace")
    words = list(sys.argv[1:] if argv is None else argv)
    arguments = _parser(with_align_options=words[:1] == ["align"]).parse_args(words)
    try:
        if arguments.command == "align":
            from phasewise.commands.align.command import run

            return run(arguments)
        if arguments.command == "example":
            from phasewise.commands.example import write_example

            write_example(arguments.folder)
        else:
            _run(arguments)
    except Unavailable as error:
        from service.store.database import outage_cause

        return _fail(f"The database cannot be used: {outage_cause(error)}")
    except (ServiceError, OSError) as error:
        return _fail(str(error))
    except KeyboardInterrupt:
        return 130
    return 0


def _run(arguments: argparse.Namespace) -> None:
    from phasewise.commands import admin
    from service.logs import configure_logging
    from service.settings import settings_from_environment

    if data_dir := getattr(arguments, "data_dir", None):
        # Through the environment it reaches the child processes too.
        os.environ["PHASEWISE_DATA_DIR"] = data_dir
    settings = settings_from_environment()
    configure_logging(settings.log_level)
    match arguments.command, getattr(arguments, "action", None):
        case "serve", _:
            from phasewise.commands.serve import serve

            serve(settings, arguments.host, arguments.port, arguments.workers, arguments.example)
        case "worker", _ if arguments.check:
            admin.check_worker(settings)
        case "worker", _:
            from worker.__main__ import main as work

            work(settings, arguments.supervised)
        case "migrate", _:
            admin.migrate(settings)
        case "prune", _:
            admin.prune(settings, arguments.older_than, arguments.dry_run)
        case "keys", "create":
            admin.create_key(settings, arguments.project)
        case "keys", "list":
            admin.list_keys(settings)
        case "keys", "revoke":
            admin.revoke_key(settings, arguments.id)


def _parser(with_align_options: bool) -> argparse.ArgumentParser:
    from sampler import __version__

    parser = argparse.ArgumentParser(
        prog="phasewise",
        description="Align and smooth movement curves.",
        epilog="Other settings are environment variables, such as PHASEWISE_DATABASE_URL.",
    )
    parser.add_argument("--version", action="version", version=f"phasewise {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    stored = argparse.ArgumentParser(add_help=False)
    stored.add_argument(
        "--data-dir",
        default=argparse.SUPPRESS,
        help="folder of the SQLite database and embedded broker (default: ./phasewise-data)",
    )

    align = commands.add_parser("align", help="align files and write a report; needs no server")
    if with_align_options:
        from phasewise.commands.align.options import add_arguments

        add_arguments(align)

    example = commands.add_parser("example", help="write a small simulated study, to try things on")
    example.add_argument("folder", type=Path, metavar="FOLDER", help="a new or empty folder")

    serve = commands.add_parser("serve", parents=[stored], help="run the API and local workers")
    serve.add_argument("--host", default="127.0.0.1", help="default: %(default)s")
    serve.add_argument("--port", type=_up_to(65535), default=8000, help="default: %(default)s")
    serve.add_argument(
        "--workers",
        type=_up_to(1024),
        default=1,
        metavar="N",
        help="local workers, which share the cores; 0 is the API alone (default: %(default)s)",
    )
    serve.add_argument("--example", action="store_true", help="align a simulated example at start")

    worker = commands.add_parser("worker", parents=[stored], help="run one worker")
    worker.add_argument(
        "--check", action="store_true", help="start none; exit with 0 if one is alive on this host"
    )
    worker.add_argument("--supervised", action="store_true", help=argparse.SUPPRESS)
    commands.add_parser("migrate", parents=[stored], help="bring the database up to date")

    prune = commands.add_parser(
        "prune",
        parents=[stored],
        help="delete old jobs and datasets, and shrink the database",
        description="Delete, in all projects, the jobs that ended more than DAYS ago, and datasets "
        "as old that are left without a job. Jobs that others refer to stay. The service may run.",
    )
    prune.add_argument("--older-than", type=_days, required=True, metavar="DAYS")
    prune.add_argument("--dry-run", action="store_true", help="only say what would be deleted")

    keys = commands.add_parser("keys", parents=[stored], help="create, list and revoke API keys")
    actions = keys.add_subparsers(dest="action", required=True)
    create = actions.add_parser("create", parents=[stored], help="print a new key for a project")
    create.add_argument("project")
    actions.add_parser("list", parents=[stored], help="show each key's id, state and project")
    revoke = actions.add_parser("revoke", parents=[stored], help="make a key stop working")
    revoke.add_argument("id")
    return parser


def _up_to(largest: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not (text.isdecimal() and int(text) <= largest):
            raise argparse.ArgumentTypeError(f"must be a whole number from 0 to {largest}")
        return int(text)

    return parse


def _days(text: str) -> float:
    with suppress(ValueError):
        if 0 <= float(text) < math.inf:
            return float(text)
    raise argparse.ArgumentTypeError("must be a number of days, 0 or more")


def _fail(message: str) -> int:
    print(f"phasewise: {message}", file=sys.stderr)
    return 1


if __name__ == "__main__":
    sys.exit(main())
