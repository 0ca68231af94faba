"""A text map is read as its values alone, however they are written."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_array_equal

from xinterp import XinterpError, XinterpWarning, open_itu_map

VALUES = np.array([[1, 2, 3, 1], [4, 5, 6, 4], [7, 8, 9, 7]])
FRAME = pd.DataFrame(VALUES, [90, 0, -90], [0, 120, 240, 360])


@pytest.fixture
def read(tmp_path):
    def from_text(text, lat=(90, -90), lon=(0, 360)):
        (tmp_path / "m.txt").write_text(text, "utf-8")
        return open_itu_map(tmp_path / "m.txt", lat=lat, lon=lon)

    return from_text


@pytest.mark.parametrize(
    "text",
    [
        FRAME.to_csv(),
        FRAME.to_csv(sep="\t"),
        FRAME.to_csv(index_label="lat"),
        "Mean height\n" + FRAME.to_csv(sep=" ", index_label="lat/lon"),
        pd.DataFrame(VALUES).to_csv(),
    ],
)
def test_labels_are_not_values(read, text):
    assert_array_equal(read(text), VALUES)


def test_labels_check_the_layout_and_do_not_give_it(read):
    with pytest.warns(XinterpWarning, match="taken as -90..90 by the argument, but is 90..-90 by its labels"):
        read(FRAME.to_csv(), lat=(-90, 90))
    with pytest.raises(XinterpError, match="rows are labelled 90..-90, and its columns 0..360"):
        read(FRAME.to_csv(), lat=None, lon=None)


@pytest.mark.parametrize(("omitted", "word"), [("header", "column"), ("index", "row")])
def test_labels_on_one_side_are_reported(read, omitted, word):
    with pytest.warns(XinterpWarning, match=f"first {word} .* as labels do"):
        read(FRAME.to_csv(**{omitted: False}))


def test_a_ramp_is_a_map(read):
    ramp = np.add.outer(np.linspace(90, -90, 7), np.linspace(0, 360, 7))
    ramp[0, 0] = np.nan
    assert_array_equal(read(pd.DataFrame(ramp).to_csv(header=False, index=False, na_rep="NaN")), ramp)


@pytest.mark.parametrize(
    ("header", "kind"),
    [("ncols 2\nnrows 2\ncellsize 90", "ESRI"), ("north: 90\nsouth: 0", "GRASS"), ("DSAA", "Surfer")],
)
def test_rasters_with_a_layout_of_their_own_are_refused(read, header, kind):
    with pytest.raises(XinterpError, match=f"{kind} .*gdal_translate"):
        read(f"{header}\n1 2\n3 4\n")


def test_guesses_are_reported(read):
    with pytest.warns(XinterpWarning, match="1 value.* of -9999 .* NaN"):
        assert read("1 2\n3 -9999\n").min() == -9999
    with pytest.warns(XinterpWarning, match="'1,234' .* decimal comma"):
        assert read("1,234\t987\n5\t6\n")[0, 0] == 1.234


SPELLINGS = [
    lambda value: f"{value:.2f}",
    lambda value: f"{value:.8E}".replace("E", "D"),
    lambda value: f"{value:,.2f}",
    lambda value: f"{value:,.2f}".replace(",", "\xa0"),
    lambda value: f"({-value:.2f})" if value < 0 else f"{value:.2f}",
    lambda value: f"{value:.2f}".replace("-", "−").replace("1", "１"),
]


@given(
    arrays(int, (3, 3), elements=st.integers(-8000, 8000)),
    st.sampled_from(SPELLINGS),
    st.sampled_from(",;\t"),
    st.booleans(),
)
def test_every_spelling_gives_the_map_that_was_written(read, quarters, spell, separator, has_decimal_commas):
    cells = [[spell(value / 4) for value in row] for row in quarters.tolist()]
    if has_decimal_commas:
        cells = [[cell.translate(str.maketrans(".,", ",.")) for cell in row] for row in cells]
    text = "".join(separator.join(f'"{cell}"' if separator in cell else cell for cell in row) + "\n" for row in cells)
    assert_array_equal(read(text), quarters / 4)
