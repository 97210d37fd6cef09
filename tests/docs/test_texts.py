"""Runs the code of docs/texts.md as it stands on the page."""

import re
from pathlib import Path

import pytest
from sklearn.metrics import adjusted_rand_score

DOCS = Path(__file__).parents[2] / "docs"


@pytest.mark.example
@pytest.mark.filterwarnings("error::spark_mst.InputWarning")
def test_the_messages_fall_into_their_topics(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("docs").symlink_to(DOCS)
    page, names = (DOCS / "texts.md").read_text("utf-8"), {}
    for code in re.findall(r"```python\n(.*?)```", page, re.DOTALL):
        exec(code, names)

    found = names["found"]
    placed = found[found["cluster"] >= 0]
    assert len(placed) >= 0.85 * len(found)
    assert adjusted_rand_score(placed["topic"], placed["cluster"]) >= 0.9
    commonest = placed.groupby("cluster")["topic"].agg(lambda topics: topics.mode()[0])
    assert sorted(commonest) == sorted(set(found["topic"]) - {"none"})
    assert set(placed[placed["cluster"] == 0].nsmallest(5, "probability")["topic"]) == {"none"}
    assert capsys.readouterr().out.split() == re.search(r"```text\n(.*?)```", page, re.DOTALL)[1].split()
    assert Path("messages.png").read_bytes().startswith(b"\x89PNG")
    assert sum(text.get_visible() for text in names["figure"].axes[0].texts) == len(commonest)
