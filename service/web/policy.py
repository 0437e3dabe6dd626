"""Content security policies: users' text can run nothing and fetch nothing."""

import base64
import hashlib
from pathlib import Path

REPORT_CSS = (Path(__file__).parent / "templates" / "report.css").read_text(encoding="utf-8")
_REPORT_STYLE = (
    f"'sha256-{base64.b64encode(hashlib.sha256(REPORT_CSS.encode()).digest()).decode()}'"
)
_NOTHING = "default-src 'none'; base-uri 'none'; form-action 'none'"

REPORT_POLICY = f"{_NOTHING}; img-src data:; style-src {_REPORT_STYLE}"
FIGURE_POLICY = f"{_NOTHING}; img-src data:; style-src 'unsafe-inline'"
# The page shows the report from a blob, which inherits this policy.
PAGE_POLICY = (
    f"{_NOTHING}; script-src 'self'; connect-src 'self'; style-src 'self' {_REPORT_STYLE}; "
    "img-src 'self' blob: data:; frame-src blob:; frame-ancestors 'self'"
)
