import pytest

from phasewise.commands import main as cli
from service import logs


@pytest.fixture
def phasewise(monkeypatch, capsys, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(logs, "configure_logging", lambda _: None)

    def phasewise(*words, **settings):
        with monkeypatch.context() as patch:
            for name, value in ({"data_dir": tmp_path / "data"} | settings).items():
                patch.setenv(f"PHASEWISE_{name.upper()}", str(value or ""))
            return cli.main(words), *capsys.readouterr()

    return phasewise
