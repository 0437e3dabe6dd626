import json
import logging

import pytest
from sqlalchemy import insert
from sqlalchemy.exc import IntegrityError

from service.logs import JsonFormatter
from service.store import tables
from tests.support.receiver import SECRET


@pytest.fixture
def log(caplog):
    caplog.handler.setFormatter(JsonFormatter())
    return logging.getLogger("worker.test")


def test_secrets_are_masked_and_a_record_stays_one_line(log, caplog, store):
    _, key = store.keys.create("lab")
    url = "postgresql://lab:hunter2@db.test/phasewise"
    log.warning("sent %s\nand %s", key, SECRET, extra={"job_id": "abc", "cause": url})
    (line,) = map(json.loads, caplog.text.splitlines())
    assert (line["message"], line["job_id"]) == ("sent ***\nand ***", "abc")
    assert line["cause"] == "postgresql://***@db.test/phasewise"


def test_an_exception_is_logged_by_type_and_place_without_its_values(log, caplog, store):
    row = {"dataset_id": "patient-4711", "content": b"47.110815"}
    with pytest.raises(IntegrityError) as failure, store.database.transaction() as connection:
        connection.execute(insert(tables.dataset_curves), row)
    log.error("It failed", exc_info=failure.value)
    line = json.loads(caplog.text)
    assert line["exception"] == "IntegrityError"
    assert "test_an_exception_is_logged" in line["frames"][0]
    assert "patient-4711" not in caplog.text
    assert "47.110815" not in caplog.text + str(failure.value)
