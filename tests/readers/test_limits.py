import pytest

from lifereserve.readers.errors import InputError
from lifereserve.readers.limits import check_size


def test_a_file_just_beyond_its_limit_is_told_apart_from_one_at_it(tmp_path):
    (path := tmp_path / "file").write_bytes(bytes(1_048_576))
    check_size(path, "control.txt", 1_048_576)
    path.write_bytes(bytes(1_048_577))
    with pytest.raises(InputError) as raised:
        check_size(path, "control.txt", 1_048_576)
    assert str(raised.value) == (
        "control.txt: 1,048,577 bytes are beyond the limit of 1 MB (1,048,576 bytes) "
        "for this kind of file; check that it is the right one"
    )
    with pytest.raises(InputError, match=r"the right one, and split it$"):
        check_size(path, "policies.csv", 1_048_576, "split it")
