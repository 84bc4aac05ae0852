import re
from pathlib import Path


def test_the_example_project_works_as_written(blank):
    page = (Path(__file__).parents[2] / "docs" / "recipes.md").read_text("utf-8")
    for name, text in re.findall(r"```python\n# (\S+)\n(.*?)```", page, re.DOTALL):
        (blank / name).write_text(text)
    assert "1 of 1 figure passed" in blank.scons("lock", "check", "view")
    assert (blank / "figs" / "hole.png").exists()
