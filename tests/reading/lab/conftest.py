from contextlib import nullcontext

import pytest

from service.reading import files
from service.reading.isolation import Converter


@pytest.fixture(scope="module")
def one_converter():
    """Starting the process costs more than most tests do."""
    with Converter() as converter, pytest.MonkeyPatch.context() as patch:
        patch.setattr(files, "Converter", lambda: nullcontext(converter))
        yield
