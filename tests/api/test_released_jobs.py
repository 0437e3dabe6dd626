"""What version 0.1.0 stored, through the routes that it did not have."""

import io
import json
import shutil
from contextlib import closing

import numpy as np
import pytest

from service.api.project import Project
from service.api.routes.results import analyses, downloads
from service.api.schemas import queries
from service.api.schemas.outputs import Dataset
from service.settings import Settings
from service.store import Store
from service.store.schema import migrate
from tests.store.write_stored_database import STORED

RECORD = json.loads((STORED / "0.1.0.json").read_text())


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    settings = Settings(data_dir=tmp_path_factory.mktemp("released"))
    shutil.copy(STORED / "0.1.0.db", settings.data_dir / "phasewise.db")
    with closing(Store(settings)) as store:
        migrate(store.database)
        yield Project(store.keys.project_of(RECORD["key"]), settings, store)


def test_a_dataset_has_one_signal_in_its_unit(project):
    dataset = Dataset.of(project.dataset(RECORD["dataset"]))
    assert (dataset.signals, dataset.covariates, dataset.parent) == (["value"], [], None)
    assert dataset.signal_units == {"value": dataset.value_unit}


@pytest.mark.slow
@pytest.mark.parametrize("job_id", RECORD["succeeded"])
def test_a_job_has_effects_peaks_and_matrices(project, job_id):
    stored = json.loads(b"[%s]" % project.part(job_id, "aligned/0").replace(b"\n", b","))
    effects = json.loads(analyses._effects(project, job_id, queries.Effects()))["effects"]
    assert {"amplitude", "timing"} <= {effect["kind"] for effect in effects}
    peaks = json.loads(analyses._peaks(project, job_id, queries.Peaks()))["peaks"]
    assert [curve["id"] for curve in peaks[0]["curves"]] == [curve["id"] for curve in stored]

    found = np.load(io.BytesIO(downloads._npz(project, job_id, queries.Matrices())))
    name = found["index"][-1, 0].removeprefix("Y")
    assert found[f"ids{name}"][-1] == stored[-1]["id"]
    np.testing.assert_allclose(found[f"Y{name}"][-1], stored[-1]["values"], rtol=1e-5)
