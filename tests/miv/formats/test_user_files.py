import pytest

from miv.formats.fields import Fields
from miv.formats.user_files import read_json, read_toml
from v3c import InputError


def test_comments_go_and_strings_stay(tmp_path):
    (tmp_path / "f").write_text('{/* a */ "u": "x//y,]\\"", // b\n "v": [1, 2,],}')
    assert read_json(tmp_path / "f") == {"u": 'x//y,]"', "v": [1, 2]}


def test_toml_from_windows(tmp_path):
    (tmp_path / "f").write_bytes('a = "é"\r\n\r\n[b]\r\nc = 1\r\n'.encode("utf-16"))
    assert read_toml(tmp_path / "f") == {"a": "é", "b": {"c": 1}}


@pytest.mark.parametrize(
    ("read", "text", "message"),
    [
        (read_json, " \n", "empty"),
        (read_json, '{"a": 1, "a": 2}', "'a' is given twice"),
        (read_json, '{\n"a": 0,5\n}', "line 2.*decimals with a point"),
        (read_json, "{\u201ca\u201d: 1}", "curly quotes"),
        (read_json, "[" * 10**5, "nested too deeply"),
        (read_toml, 'a = "C:\\Users"', "line 1.*doubled backslashes"),
        (read_toml, "a = True\n", "lower case"),
    ],
    ids=range(7),
)
def test_message_names_the_cause(read, text, message, tmp_path):
    (tmp_path / "f").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=message):
        read(tmp_path / "f")


def test_fields():
    fields = Fields({"Max-Atlases": "2", "fast": "Yes", "Intra_perod": 8}, "plan")
    assert (fields.integer("max_atlases", 1, 4), fields.flag("fast")) == (2, True)
    assert fields.integer("intra_period", 1, 99, 32) == 32
    with pytest.raises(InputError, match="'Intra_perod' is unknown; did you mean 'intra_period'"):
        fields.refuse_unknown()
    with pytest.raises(InputError, match="'qp' and 'QP' are one key with two values"):
        Fields({"qp": 1, "QP": 2}, "plan")
