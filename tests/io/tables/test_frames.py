import numpy as np
import pandas as pd

import giee


def test_pandas_reads_back_a_frame_that_is_written_as_a_table(tmp_path):
    frame = pd.DataFrame({"well": ["A, north", "B"], "depth": [1.25, np.nan]}, pd.Index([2019, 2020], name="year"))
    giee.write(tmp_path / "wells.csv", frame)
    back = pd.read_csv(tmp_path / "wells.csv", index_col="year")[["well", "depth"]]
    pd.testing.assert_frame_equal(back, frame, check_index_type=False)
