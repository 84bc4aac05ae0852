"""SEPlib and RSF samples as text, and text files that are their own header."""

import gzip
from pathlib import Path

import numpy as np
import pytest

import giee

pytestmark = pytest.mark.filterwarnings("error")

SELF = Path(__file__).parent / "cases" / "self.asc"
VALUES = [[0, 2], [3.5, 2], [4.5, 2.5]]


@pytest.mark.parametrize("format", [None, "rsf", "seplib"])
def test_a_text_file_that_is_its_own_header(tmp_path, format):
    (tmp_path / "renamed.rsf").write_bytes(SELF.read_bytes())
    (tmp_path / "self.asc.gz").write_bytes(gzip.compress(SELF.read_bytes()))
    for path in SELF, *tmp_path.iterdir():
        assert giee.read(path, format=format).values.tolist() == VALUES


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('1 2\r\n3\r\nn1=3 label1="Two words 7" # 8\r\nin="./a.asc" esize=0\r\n', np.float32([1, 2, 3])),
        ("n1=2 data_format=ascii_int in=a.asc\n-1 +2\n", np.int32([-1, 2])),
        ("1 2i -3 4i n1=2 data_format=ascii_complex in=/gone/a.asc", np.complex64([1 + 2j, -3 + 4j])),
        pytest.param("0.25 " * 20_000 + "n1=20000 esize=0 in=a.asc", np.full(20_000, 0.25, "f4"), id="long"),
    ],
)
def test_the_keys_may_stand_anywhere_among_the_samples(tmp_path, text, expected):
    (tmp_path / "a.asc").write_text(text)
    np.testing.assert_array_equal(giee.read(tmp_path / "a.asc").values, expected, strict=True)


def test_a_lone_esize_of_0_means_text(tmp_path):
    np.savetxt(tmp_path / "a.txt", VALUES)
    (tmp_path / "a.H").write_text("n1=2 n2=3 esize=0 in=a.txt")
    assert giee.read(tmp_path / "a.H").values.tolist() == VALUES


def test_a_copy_that_names_its_original_says_which_is_read(tmp_path):
    (tmp_path / "self.asc").write_bytes(SELF.read_bytes())
    (tmp_path / "copy.asc").write_bytes(SELF.read_bytes().replace(b"3.5", b"9"))
    with pytest.warns(UserWarning, match=r"numbers of its own.*read from .*self\.asc"):
        assert giee.read(tmp_path / "copy.asc").values.tolist() == VALUES


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1 2 n1=3 esize=0 in=a.rsf", "holds 2 numbers"),
        ("1 2 3 n1=2 esize=0 in=a.rsf", "longer than its header"),
        ("1 two n1=2 esize=0 in=a.rsf", "two"),
        ("1 2 n1=5 in=a.rsf   ", "needs data_format=ascii_float"),
        ("2 runs n1=1 esize=0 in=gone.txt", r"gone\.txt, which is missing"),
        ("n1=1 esize=0 data_format=native_float in=a.rsf", "esize=0 contradicts"),
    ],
)
def test_bad_text_is_refused_with_its_cause(tmp_path, text, cause):
    (tmp_path / "a.rsf").write_text(text)
    with pytest.raises(ValueError, match=cause):
        giee.read(tmp_path / "a.rsf")
