"""A report is made once, and served again only to a project that still has its job."""

import asyncio
from types import SimpleNamespace

import pytest

from service.api.routes import pictures
from service.errors import NotFound
from service.web.recent import Recent


def test_the_oldest_go_when_there_are_too_many_or_too_much():
    recent = Recent(most_bytes=10, most_items=2)
    for name, content in (("a", b"1"), ("b", b"2"), ("a", b"1"), ("c", b"3"), ("huge", bytes(11))):
        recent.keep((name,), content)
    assert [recent.get((name,)) for name in ("a", "b", "c", "huge")] == [b"1", None, b"3", None]
    recent.keep(("d",), bytes(10))
    assert [recent.get((name,)) for name in "acd"] == [None, None, bytes(10)]


def test_a_report_is_kept_for_its_query_and_project_until_its_job_or_dataset_goes(monkeypatch):
    monkeypatch.setattr(pictures, "_recent", Recent(1000, 10))
    stored, made = {("lab", "job"), ("lab", "emg")}, []

    async def run(function, *arguments):
        return function(*arguments)

    def read(project_name, **query):
        def look_up(name):
            if (project_name, name) not in stored:
                raise NotFound(name)

        def make(project, job_id, query):
            project.job(job_id)
            made.append(query)
            return str(len(made)).encode()

        project = SimpleNamespace(name=project_name, job=look_up, dataset=look_up)
        parts, asked = SimpleNamespace(ask=run, offload=run), pictures.ReportQuery(**query)
        return asyncio.run(pictures._made_once(make, parts, project, "job", asked))

    assert [read("lab"), read("lab", apply="emg"), read("lab")] == [b"1", b"2", b"1"]
    with pytest.raises(NotFound):
        read("stranger")
    stored.remove(("lab", "emg"))
    with pytest.raises(NotFound, match="apply"):
        read("lab", apply="emg")
    stored.clear()
    with pytest.raises(NotFound):
        read("lab")
    stored.add(("lab", "job"))
    assert read("lab") == b"3"
