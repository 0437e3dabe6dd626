"""Behind a real nginx: the manual's very block, and a bare `proxy_pass`."""

import re
from contextlib import closing
from urllib.parse import urljoin

import httpx
import pytest

from tests.api.helpers import answer, finish, problem
from tests.support.deployment import TINY, Deployment, dataset_body, patched
from tests.support.processes import REPOSITORY
from tests.support.proxies import nginx

pytestmark = pytest.mark.slow

MANUAL = (REPOSITORY / "docs" / "deployment.md").read_text()
(BLOCK,) = re.findall(r"```nginx\n(.*?)```", MANUAL, flags=re.DOTALL)
(ROOT,) = re.findall(r"PHASEWISE_ROOT_PATH=(\S+) phasewise serve", MANUAL)


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    with closing(Deployment(tmp_path_factory.mktemp("nginx"), root_path=ROOT)) as stack:
        program = patched("fastapi.routing", _PING_INTERVAL=0.05)
        words = ["serve", "--port", str(stack.port), "--workers", "0"]
        stack.wait_for_api(stack.start(*words, program=program))
        yield stack


@pytest.fixture(scope="module")
def site(stack):
    """The block with only its port changed, beside a bare proxy that keeps the path."""
    bare = f"location {ROOT}/metrics {{ proxy_pass {stack.url}; }}"
    with (
        nginx(BLOCK.replace("http://127.0.0.1:8000", stack.url) + bare) as url,
        httpx.Client(base_url=url, trust_env=False, timeout=60) as client,
    ):
        # Asked here, since there is no way back once a key exists.
        client.keyless = [client.get(f"{ROOT}/{path}") for path in ("metrics", "v1/jobs")]
        client.keyless_and_direct = stack.http.get("/v1/jobs")
        client.headers["Authorization"] = f"Bearer {stack.store.keys.create('lab')[1]}"
        yield client


@pytest.fixture(scope="module")
def dataset_id(site):
    # Larger than the 1 MB that nginx takes by default.
    body = httpx.Request("POST", "/", json=dataset_body()).content + b" " * 2**21
    headers = {"content-type": "application/json"}
    created = site.post(f"{ROOT}/v1/datasets", content=body, headers=headers)
    assert created.headers["location"] == f"{ROOT}/v1/datasets/{answer(created, 201)['id']}"
    return answer(site.get(created.headers["location"]))["id"]


def test_without_a_key_nginx_lets_nobody_in(site):
    bare, documented = (problem(refusal, 403)["detail"] for refusal in site.keyless)
    assert "HTTP/1.0" in bare
    assert "through a proxy" in documented
    answer(site.keyless_and_direct)
    assert site.get(f"{ROOT}/metrics").status_code == 200


@pytest.mark.parametrize("path", ["/v1/jobs", "/metrics", f"{ROOT}/v1/jobs"])
def test_a_path_needs_its_key_with_or_without_the_root(site, stack, path):
    problem(stack.http.get(path), 401)
    problem(stack.http.get(ROOT + path), 401)


def test_a_job_is_followed_by_its_links_and_a_silent_stream_is_kept_alive(site, stack, dataset_id):
    created = site.post(f"{ROOT}/v1/jobs", json={"dataset_id": dataset_id, "sampling": TINY})
    job = answer(created, 202)
    assert created.headers["location"] == job["links"]["self"] == f"{ROOT}/v1/jobs/{job['id']}"
    assert answer(site.get(f"{ROOT}/v1/jobs"))["items"] == [job]
    with site.stream("GET", job["links"]["events"]) as stream:
        lines = stream.iter_lines()
        assert next(lines) == "event: progress"
        assert job["links"]["self"] in next(lines)
        assert next(filter(None, lines)).startswith(":")
        finish(stack, job["id"])
        assert "event: end" in lines
    assert all(link.startswith(f"{ROOT}/v1/") for link in job["links"].values())
    for name in ("self", "dataset", "warps", "summary", "effects", "peaks", "components"):
        answer(site.get(job["links"][name]))


@pytest.mark.parametrize("path", ["", "/docs"])
def test_the_page_and_the_reference_stay_inside_the_root(site, path):
    page = site.get(ROOT + path, follow_redirects=True)
    names = re.findall(r"""(?:href=|src=|url: )["']([^"'#][^"']*)""", page.text)
    assert len(names) >= 4
    for name in names:
        address = urljoin(page.url.path, name)
        assert address.startswith(f"{ROOT}/")
        assert site.get(address).status_code == 200


def test_the_openapi_document_and_the_redirect_name_the_root(site, stack):
    assert answer(site.get(f"{ROOT}/openapi.json"))["servers"] == [{"url": ROOT}]
    assert stack.http.get(ROOT).headers["location"] == f"{ROOT}/"
