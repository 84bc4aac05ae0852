import pytest

STORY = """
import numpy as np
import giee
x = np.linspace(0, 1, 200)
def waves():
    return {"drawn": np.sin(40 * x * x), "spare": np.cos(9 * x), "count": 3}
def curve(figure, waves):
    figure.subplots().plot(x, waves["drawn"])
def is_chirp(waves):
    assert np.allclose(waves["drawn"], np.sin(40 * x * x))
def is_bounded(waves):
    return np.abs(waves["drawn"]).max() <= 1
step = env.Flow("waves", waves)
"""


@pytest.fixture
def story(blank):
    return blank.write({"SConscript": STORY})


def test_weak_and_absent_claims_are_named_and_no_result_is_changed(story):
    story.append(
        "SConscript",
        'env.Result("strong", curve, step, claim=is_chirp)\n'
        'env.Result("weak", curve, step, claim=is_bounded)\n'
        'env.Result("bare", curve, step)\n'
        'env.Result("false", curve, step, claim=lambda waves: False)',
    )
    story.scons()
    before = story.files("work", "figs")
    output = story.scons("challenge", fails=True)
    assert "weak fails the challenge:\n  waves/drawn: the claim accepts negative, blur, flip, shift\n" in output
    assert "bare fails the challenge:\n  it has no claim, and draws waves/drawn\n" in output
    assert "false fails the challenge:\n  it could not be tried" in output
    assert "1 of 4 figures passed the challenge: 3 arrays tried, 0 exempted, 9 spoilings accepted" in output
    assert story.files("work", "figs") == before
    assert "1 of 1 figure passed" in story.scons("clean", "challenge", "strong")


def test_a_failed_step_fails_its_own_figure_only(story):
    story.append(
        "SConscript",
        'env.Result("strong", curve, step, claim=is_chirp)\n'
        'env.Result("broken", curve, env.Flow("bad", lambda: 1 / 0), claim=is_chirp)',
    )
    output = story.scons("challenge", fails=True)
    assert "ZeroDivisionError" in output and "broken fails" in output and "1 of 2 figures passed" in output


def test_raw_data_and_files_are_left_and_a_movie_counts(story):
    story.write({"depths.txt": "1\n5\n2\n7\n3"}).append(
        "SConscript",
        'made = env.Command("made.txt", "depths.txt", Copy("$TARGET", "$SOURCE"))\n'
        "def raw(figure, table, path):\n    figure.subplots().plot(table.values + np.loadtxt(path))\n"
        'env.Result("raw", raw, env.Flow("depths", giee.read, "depths.txt"), made)\n'
        'def play(figure, waves):\n    figure.subplots().plot(waves["spare"])\n    yield\n    yield\n'
        'env.Result("film", curve, step, claim=is_chirp, movie=play)',
    )
    output = story.scons("challenge", fails=True)
    assert "1 of 2 figures passed" in output and "film fails the challenge:\n  waves/spare: the claim" in output


def test_an_exemption_is_counted_shown_and_must_name_an_array(story):
    story.append("SConscript", 'env.Result("a", curve, step, exempt={"waves/drawn": "It is <white>."})')
    assert "0 arrays tried, 1 exempted" in story.scons("build", "challenge")
    assert "<code>waves/drawn</code>: It is &lt;white&gt;." in story.gallery()
    story.edit("SConscript", "<white>", "noise")
    assert story.made() == set() and "It is noise." in story.gallery()
    story.edit("SConscript", "waves/drawn", "waves/draw")
    assert "exempt names 'waves/draw', which is none of" in story.scons("challenge", fails=True)
    story.edit("SConscript", "waves/draw", "other")
    assert "exempt names 'other', which is not STEP" in story.scons(fails=True)
    story.edit("SConscript", "It is noise.", " ")
    assert "exempt gives each array a reason" in story.scons(fails=True)


def test_the_verb_and_the_keyword_yield_to_a_project_that_uses_them(story):
    story.append(
        "SConscript",
        "def own(figure, waves, exempt):\n    assert exempt == 3\n    curve(figure, waves)\n"
        'env.Result("challenge", own, step, exempt=3, claim=is_chirp)',
    )
    assert story.made("challenge") == {"waves", "challenge"}
    assert "1 of 1 figure passed the challenge" in story.scons("challenge.challenge")


def test_the_starter_paper_passes(tmp_path, project_at):
    from giee.cli import main

    main(["new", str(tmp_path / "paper")])
    assert "1 of 1 figure passed the challenge: 1 array tried" in project_at(tmp_path / "paper").scons("challenge")
