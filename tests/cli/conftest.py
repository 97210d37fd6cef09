import pytest


@pytest.fixture
def on_text(cli, tmp_path, monkeypatch):
    """Run a command on `data`, saved as in.csv in an empty working folder."""
    monkeypatch.chdir(tmp_path)

    def run(command, data, options, engine="local"):
        (tmp_path / "in.csv").write_text(data)
        return cli(command, "in.csv", *options.split(), "--engine", engine)

    return run
