import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from service.stream.record import codec

TYPE = np.dtype([("flag", "?"), ("time", "<i8"), ("code", "<u2"), ("values", "<f8", (2,))])
DECIMALS = st.builds(round, st.floats(-1e6, 1e6), st.integers(0, 10))
ANY = st.floats() | st.sampled_from([-0.0, 2.0**53, -(2.0**53), 2.0**53 + 2, 0.1 + 0.2])


@settings(max_examples=300)
@given(st.data(), st.sampled_from([0, 1, 2, 40, 300]), st.sampled_from([DECIMALS, ANY, DECIMALS | ANY]))
def test_every_value_comes_back_bit_for_bit(data, count, floats):
    table = np.zeros(count, TYPE)
    for name in ("flag", "time", "code"):
        table[name] = data.draw(arrays(TYPE[name], count))
    table["values"] = data.draw(arrays(float, (count, 2), elements=floats | st.just(np.nan)))
    table["values"][np.isnan(table["values"])] = np.nan  # which has many patterns of bits
    assert codec.decode(codec.encode(table), TYPE).tobytes() == table.tobytes()


@pytest.mark.parametrize("count", [200, 1000, 70_000])
def test_noise_beside_runs_comes_back_and_leaves_the_runs_packed(count):
    table, noise = np.zeros(count, TYPE), np.random.default_rng(0).random
    table["values"] = np.column_stack([noise(count), noise(count // 20).repeat(20)])
    data = codec.encode(table)
    assert codec.decode(data, TYPE).tobytes() == table.tobytes()
    assert len(data) < 300 + 10 * count


def test_a_cut_or_oversized_table_is_refused():
    table = np.zeros(500, TYPE)
    table["values"] = np.random.default_rng(0).random((500, 2))
    data = codec.encode(table)
    with pytest.raises(ValueError, match="too many rows"):
        codec.decode(data, TYPE, most=499)
    for size in (5, 40, len(data) // 2):
        with pytest.raises(ValueError):  # from NumPy or from zlib
            codec.decode(data[:size], TYPE)
