"""One JSON object a line on standard error, free of keys, passwords and curve values."""

import json
import logging
import re
import traceback
from datetime import UTC, datetime
from typing import Any

_STANDARD_FIELDS = {*vars(logging.makeLogRecord({})), "message", "asctime"}
_SECRETS = re.compile(r"pw_[0-9a-f]{12}_[0-9a-f]+|whsec_[\w+/=]+|(?<=://)[^/\s\"\\]+(?=@)")
_OUR_LOGGERS = ("phasewise", "service", "worker", "sampler")


class JsonFormatter(logging.Formatter):
    """Fields given as `extra` by our own loggers become fields of the line."""

    def format(self, record: logging.LogRecord) -> str:
        line: dict[str, Any] = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "pid": record.process,
            "message": record.getMessage().strip(),
        }
        if record.name.startswith(_OUR_LOGGERS):
            line |= {key: item for key, item in vars(record).items() if key not in _STANDARD_FIELDS}
        if record.exc_info and (error := record.exc_info[1]):
            # An exception's text may quote data, so only its type and place are kept.
            line["exception"] = type(error).__name__
            line["frames"] = [
                f"{frame.f_globals.get('__name__')}.{frame.f_code.co_name}:{number}"
                for frame, number in traceback.walk_tb(error.__traceback__)
            ]
        return _SECRETS.sub("***", json.dumps(line, default=str))


def configure_logging(level: str) -> None:
    """Libraries stay at `warning`: below it they print addresses, headers and messages."""
    handler = logging.StreamHandler()
    handler.setFormatter(JsonFormatter())
    ours = logging.getLevelNamesMapping()[level.upper()]
    logging.basicConfig(handlers=[handler], level=max(ours, logging.WARNING), force=True)
    logging.captureWarnings(True)
    # A log that cannot be written, on a full disk, must not disturb the work.
    logging.raiseExceptions = False
    for name in _OUR_LOGGERS:
        logging.getLogger(name).setLevel(ours)
