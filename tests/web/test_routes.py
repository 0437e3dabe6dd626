import io

import arviz_stats
import numpy as np
import pytest
import xarray
from PIL import Image

from tests.support.deployment import TINY
from tests.web.samples import HOSTILE, hostile_curves, long_table


@pytest.fixture(scope="module")
def job(server):
    files = {"files": ("knee.csv", long_table(hostile_curves()))}
    dataset_id = server.http.post("/v1/datasets/import", files=files).json()["id"]
    job_id = server.submit(dataset_id, TINY | {"chains": 2})
    assert server.finished(job_id)["state"] == "succeeded"
    return f"/v1/jobs/{job_id}"


def test_draws_open_in_arviz_and_agree_with_the_results(server, job, tmp_path):
    (tmp_path / "draws.nc").write_bytes(server.http.get(f"{job}/draws.nc").content)
    with xarray.open_datatree(tmp_path / "draws.nc") as draws:
        posterior = draws["posterior"]
        assert posterior["template"].dims == ("chain", "draw", "group", "time")
        assert (posterior.sizes["chain"], posterior.sizes["draw"]) == (2, 20)
        assert posterior["curve"].values.tolist() == HOSTILE
        warp = posterior["warp"].sel(curve=HOSTILE[1]).mean(["chain", "draw"]).values
        template = posterior["template"].mean(["chain", "draw"]).values[0]
        table = arviz_stats.summary(draws, var_names=["noise_variance"], round_to="none")
    served = server.get(f"{job}/warps", points=len(warp))["curves"][1]["mean"]
    np.testing.assert_allclose(warp, served, atol=1e-3)
    np.testing.assert_allclose(template, server.get(f"{job}/templates")["groups"][0]["mean"])
    noise = server.get(f"{job}/summary")["parameters"]["noise_variance"]
    assert table["mean"].item() == pytest.approx(noise["mean"], rel=1e-4)
    assert table["r_hat"].item() == pytest.approx(noise["rhat"], rel=1e-2)


def test_a_png_is_fit_for_print_and_an_svg_can_run_nothing(server, job):
    png = server.http.get(f"{job}/plots/templates.png")
    image = Image.open(io.BytesIO(png.content))
    assert (png.headers["content-type"], image.width) == ("image/png", 2160)
    assert image.info["dpi"] == pytest.approx((300, 300), abs=0.1)
    svg = server.http.get(f"{job}/plots/templates.svg", params={"level": 0.8})
    assert svg.headers["content-type"] == "image/svg+xml"
    assert "default-src 'none'" in svg.headers["content-security-policy"]
    assert "80% pointwise band" in svg.text


def test_a_pdf_of_one_column_has_fonts_that_journals_take(server, job):
    pdf = server.http.get(f"{job}/plots/templates.pdf", params={"columns": 1})
    assert pdf.headers["content-type"] == "application/pdf"
    assert b"/MediaBox [ 0 0 252 " in pdf.content
    assert b"/Type3" not in pdf.content


@pytest.mark.parametrize(
    ("path", "status", "cause"),
    [
        ("plots/unknown.png", 422, "templates"),
        ("plots/curve.svg?curve=nobody", 422, "'nobody'"),
        ("plots/aligned.png?level=0.9999999", 422, "level"),
        ("report?level=0.9999999", 422, "level"),
        ("templates?level=0.9999999", 422, "level"),
        ("report?terms=speed", 422, "'speed'"),
        ("report?signal=elbow", 422, "'elbow'"),
        ("plots/effects.pdf?control=nobody", 422, "'nobody'"),
        ("plots/effects.pdf?columns=3", 422, "columns"),
        ("draws.nc?signal=elbow", 422, "'elbow'"),
        ("report?apply=absent", 404, "apply"),
    ],
)
def test_a_refusal_names_its_cause(server, job, path, status, cause):
    answer = server.http.get(f"{job}/{path}")
    assert answer.status_code == status
    assert cause in answer.json()["detail"]
