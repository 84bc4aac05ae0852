import pytest

from giee.rules.execution.watch.command_lines import words_of


@pytest.mark.parametrize(
    ("script", "programs", "files"),
    [
        ("a <in|b n=5 v=vel.rsf>out 2>&1", "a b", "in vel.rsf out"),
        ("A=x.txt a 'two words'; b -Gmap.nc --in=c,d @list", "a b", "x.txt map.nc c d list"),
        ("if a; then\n b $(c f)\nfi", "a b c", "f"),
        ("mpirun -n 4 ./solver par", "mpirun ./solver", "par"),
        ("a x # it's unmatched", "a", "x"),
    ],
)
def test_the_programs_and_files_of_a_shell_command(script, programs, files):
    words = list(words_of(["/bin/sh", "-c", script], "/here"))
    assert {word.text for word in words if word.is_program} >= set(programs.split())
    assert {word.text for word in words if not word.is_program} >= set(files.split())


def test_cd_moves_the_folder_of_what_follows():
    words = words_of(["bash", "-ec", "a; cd sub && b"], "/here")
    assert [(word.text, word.folder) for word in words if word.is_program] == [("a", "/here"), ("b", "/here/sub")]
