import io

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from gpuecg.io.parquet import parquet_bytes

TEXTS = {
    "letters": ["N", "V"],
    "as long in all": ["", "NN"],
    "breaks": ["\n", "N"],
    "not ASCII": ["é", ""],
    "missing": ["N", None],
}


@pytest.mark.parametrize("rows", [0, 2, 5000, 5006])
@pytest.mark.parametrize("text", TEXTS)
def test_a_table_is_what_arrow_would_make_of_it(rows, text):
    rng = np.random.default_rng(rows)
    values = np.where(rng.random(rows) < 0.3, np.nan, rng.normal(size=rows))
    table = pd.DataFrame(
        {
            "double": values,
            "single": values[::-1].astype(np.float32),
            "flag": values > 0,
            "count": pd.arrays.IntegerArray(np.arange(rows, dtype=np.int16), values < 0),
            "text": np.array(TEXTS[text] * (rows // 2), object),
        }
    )
    read = pq.read_table(io.BytesIO(parquet_bytes(table)))
    assert read.equals(pa.Table.from_pandas(table, preserve_index=False))
    pd.testing.assert_frame_equal(read.to_pandas(), table)


def test_text_may_begin_after_many_rows_without_any():
    table = pd.DataFrame({"text": [None] * 5000 + ["late"]})
    pd.testing.assert_frame_equal(pd.read_parquet(io.BytesIO(parquet_bytes(table))), table)
