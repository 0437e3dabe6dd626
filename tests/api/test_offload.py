import asyncio
import os
import threading
import time
from importlib.util import find_spec

import pytest

from service.api.dependencies import ANALYSIS_MODULES
from service.api.http import offload
from service.api.http.offload import ChildDied, ChildFailed, Children, Questions
from service.errors import OverLimit, Unavailable


def test_a_child_that_dies_fails_or_overruns_costs_one_request():
    async def scenario():
        children = Children(size=1, seconds=60)
        with pytest.raises(ChildDied):
            await children(os._exit, 1)
        with pytest.raises(ChildFailed) as caught:
            await children(float, "61.7253 degrees")
        assert str(caught.value) == "ValueError"
        assert "61.7253" not in str(vars(caught.value))
        assert caught.value.frames
        with pytest.raises(OverLimit, match="memory"):
            await children(bytearray, 2**60)
        survivor = await children(os.getpid)
        assert survivor != os.getpid()
        with pytest.raises(OverLimit, match="PHASEWISE_MAX_REQUEST_SECONDS"):
            await Children(size=1, seconds=0.1)(time.sleep, 600)
        with pytest.raises(ProcessLookupError):
            os.kill(survivor, 0)

    asyncio.run(scenario())


@pytest.mark.slow
def test_a_request_gets_the_child_that_is_warming_up():
    async def scenario():
        children = Children(size=2, seconds=60)
        children.warm(["this"])
        await asyncio.sleep(0)
        return await children(eval, "'this' in __import__('sys').modules")

    assert asyncio.run(scenario())
    assert all(map(find_spec, ANALYSIS_MODULES))


def test_a_question_that_is_never_answered_is_an_outage(monkeypatch):
    monkeypatch.setattr(offload, "QUESTION_SECONDS", 0.05)
    released = threading.Event()
    with pytest.raises(Unavailable):
        asyncio.run(Questions()(released.wait, 60))
    released.set()
