import threading

import numpy as np
import pytest

from service.client import Client, JobFailed, PhasewiseError, calls
from tests.support.deployment import TINY
from tests.support.processes import free_port, kill_family
from tests.web.samples import doubled, long_table, small_curves

CURVES = small_curves()


@pytest.fixture(scope="module")
def client(server):
    with Client(server.url) as client:
        yield client


@pytest.fixture(scope="module")
def job(client):
    dataset = client.upload(("knee.csv", long_table(CURVES)), value_unit="deg")
    assert (dataset.curve_count, dataset.value_unit) == (6, "deg")
    return client.wait(client.submit(dataset, model={"templates": "shared"}, sampling=TINY))


def test_aligned_curves_under_their_warps_give_back_what_was_sent(client, job):
    aligned, warps = client.aligned(job, points=2001), client.warps(job, points=30)
    assert aligned.ids == warps.ids == [curve.id for curve in CURVES]
    for curve, values, warp in zip(CURVES, aligned.values, warps.mean, strict=True):
        np.testing.assert_allclose(np.interp(warp, aligned.grid, values), curve.values, atol=0.3)


def test_pages_are_joined_unless_a_limit_is_given(client, job, server, monkeypatch):
    expected = [curve["values"] for curve in server.get(f"/v1/jobs/{job.id}/aligned")["curves"]]
    monkeypatch.setattr(calls, "_VALUES_PER_PAGE", 2 * 101)
    assert client.aligned(job).values.tolist() == expected
    assert client.aligned(job, offset=1).values.tolist() == expected[1:]
    assert client.aligned(job, limit=3).values.tolist() == expected[:3]
    assert client.aligned(job, group="group-2").groups == ["group-2"] * 3


def test_every_result_is_typed(client, job):
    smoothed, templates = client.smoothed(job, points=11), client.templates(job, points=11)
    assert smoothed.mean.shape == (6, 11)
    assert (smoothed.lower < smoothed.upper).all()
    assert (templates.names, templates.simultaneous_upper.shape) == (["all"], (1, 11))
    contrasts = client.contrasts(job).contrasts
    assert {"amplitude", "timing"} <= {contrast.kind for contrast in contrasts}
    assert contrasts[0].groups == ("group-1", "group-2")
    assert client.summary(job).spec.sampling.seed == TINY["seed"]


def test_arrays_go_up_and_gaps_come_back_as_nan(client, job):
    other = doubled(CURVES)
    other[0].values[20:30] = np.nan
    dataset = client.upload_curves({"id": c.id, "time": c.time, "values": c.values} for c in other)
    applied = client.apply(job, dataset).values
    assert np.isnan(applied[0]).any()
    np.testing.assert_allclose(applied[1:], 2 * client.aligned(job).values[1:])


@pytest.mark.parametrize("values", [[1, 2], [1, 2, np.inf, 4, 5]])
def test_a_refusal_carries_the_servers_problem(client, values):
    with pytest.raises(PhasewiseError) as refusal:
        client.upload_curves([{"id": "bad", "values": np.array(values)}])
    assert refusal.value.status in (400, 422)
    assert str(refusal.value) == refusal.value.problem["detail"]


def test_keys_time_limits_cancelling_and_a_restart(locked_server, monkeypatch, capsys):
    server, key = locked_server
    file = ("knee.csv", long_table(CURVES))
    with Client(server.url) as stranger, pytest.raises(PhasewiseError) as refusal:
        stranger.upload(file)
    assert refusal.value.status == 401

    monkeypatch.setenv("PHASEWISE_API_KEY", key)
    with Client(server.url) as client:
        job = client.submit(client.upload(file))
        with pytest.raises(TimeoutError, match="still queued"):
            client.wait(job, timeout=0.1)
        assert "0%" in capsys.readouterr().err

        kill_family(server.api)
        restart = threading.Thread(target=server.serve)
        restart.start()
        assert client.cancel(job).state == "cancelled"
        restart.join()
        with pytest.raises(JobFailed, match="cancelled"):
            client.wait(job, progress=False)


def test_a_wrong_address_is_reported_at_once():
    with pytest.raises(PhasewiseError, match="must look like"):
        Client("localhost:8000")
    port = free_port()
    with Client(f"http://127.0.0.1:{port}") as client, pytest.raises(PhasewiseError) as failure:
        client.job("any")
    assert f"No answer from 127.0.0.1:{port}" in str(failure.value)
