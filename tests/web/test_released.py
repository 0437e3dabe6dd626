"""Jobs that version 0.1.0 stored get today's report."""

import pytest

from service.api.routes import pictures
from service.web import report
from tests.api.test_released_jobs import RECORD, project  # noqa: F401

pytestmark = pytest.mark.slow


def test_each_has_findings_and_claims_only_what_its_fit_did(project, monkeypatch):  # noqa: F811
    for job_id in RECORD["succeeded"]:
        page = pictures._report(project, job_id, pictures.ReportQuery()).decode()
        assert page.index("<h2>Findings</h2>") < page.index('id="effects"') < page.index("Methods")
        assert "Templates are mean curves" not in page
        # Drawing once is enough.
        monkeypatch.setattr(report, "job_figure", lambda *_, **__: b"")
