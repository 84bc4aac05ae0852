import json

import pytest

from giee.rules.errors import BuildError
from giee.rules.project.captions import captions_of

REGISTRY = """
[tide]
credit = "Made up for these tests."
loader = "data.tide:load"
stand_in = "data.tide:stand_in"
[[tide.files]]
path = "data/tide.txt"
"""


def test_marked_lines_are_for_one_kind_up_to_a_blank_line():
    assert captions_of("A map of z[real].\n[real] It is\n  rough.\n[standin] It is smooth.\n\nDots are wells.") == {
        "real": "A map of z[real]. It is rough. Dots are wells.",
        "standin": "A map of z[real]. It is smooth. Dots are wells.",
    }


@pytest.mark.parametrize("caption", [{"real": "a"}, {"real": "a", "stand-in": "b"}, {"real": "a", "standin": 1}, 3])
def test_a_caption_needs_both_kinds(caption):
    with pytest.raises(BuildError, match="with both"):
        captions_of(caption)


def test_the_gallery_and_the_record_have_the_caption_of_the_data_in_use(blank):
    blank.write(
        {
            "data/tide.txt": "1",
            "data/tide.py": "def load(files):\n    return 1.0\ndef stand_in():\n    return 2.0",
            "data/registry.toml": REGISTRY,
            "SConscript": 'both = {"real": "Measured.", "standin": "Not so."}\n'
            'env.Result("a", draw, env.Fetch("tide"), caption=both)',
        }
    )
    for mode, caption, other in ("real", "Measured.", "Not so."), ("standin", "Not so.", "Measured."):
        blank.scons(f"data={mode}")
        page = (blank / "figs/index.html").read_text()
        assert caption in page and other not in page
        assert json.loads((blank / "figs/a.json").read_text())["caption"] == caption
    blank.edit("SConscript", "Not so.", "Invented.")
    assert "its caption changed" in blank.scons("why", "data=standin")
