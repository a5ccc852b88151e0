import numpy as np
import pytest

from monitor.engine.series.fields import Records, pack, unpack

OLD = np.dtype([("gone", "<i8"), ("sums", "<f8", 2), ("inner", [("age", "<i4")])])
NEW = np.dtype([("inner", [("added", "<f4"), ("age", "<i8")]), ("sums", "<f8", 3)], align=True)


def test_fields_may_be_added_dropped_moved_and_widened():
    old = np.array([(1, [2, 3], (4,)), (5, [6, 7], (8,))], OLD)
    new = unpack(pack(OLD, old.tobytes()), np.array([((0.5, 0), [9, 9, 9])], NEW))
    assert new["inner"].tolist() == [(0.5, 4), (0.5, 8)]
    assert new["sums"].tolist() == [[2, 3, 9], [6, 7, 9]]


@pytest.mark.parametrize("fields", ["", "[]", '[["sums","O",[],0]]', '[["sums","<f8",[],99]]'])
def test_a_description_that_cannot_be_true_is_refused(fields):
    with pytest.raises(ValueError):
        unpack(Records(fields, 8, bytes(8)), np.zeros(1, NEW))
