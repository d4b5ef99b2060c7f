"""The engine, on tables of its own, against bits worked out by hand."""

from __future__ import annotations

import traceback

import pytest

from v3c import BitstreamError, Structure, UsageError
from v3c.engine.codings import to_bytes
from v3c.engine.notation import byte_alignment, fl, length, nested, padding, se, signed, st, u, ue
from v3c.engine.printing import Printer
from v3c.engine.reading import Coded
from v3c.engine.writing import encode


class Numbers(Structure):
    def syntax(self):
        self.count: int = ue(max=2)
        for i in range(self.count):
            self.present: list[bool] = u(1)
            if self.present[i]:
                self.delta: list[int] = se(inferred=7)
        self.offset: int = signed(4)
        self.trailing: str | None = byte_alignment(last=True)


class Label(Structure):
    def syntax(self):
        self.scale: float = fl(16)
        self.text: str = st()
        self.rest: str | None = padding(last=True)


class Sized(Structure):
    def syntax(self):
        self.size_minus1: int = u(8)
        with length(self.size_minus1 + 1):
            self.label: Label = nested()


NUMBERS = to_bytes("".join(["011", "1", "00101", "0", "1110", "10"]))


def test_known_bits():
    numbers = Numbers(count=2, present=[True, False], delta=[-2, 7], offset=-2)
    assert Coded(Numbers, NUMBERS).value() == numbers
    assert encode(numbers)[0] == NUMBERS


def test_elements_know_their_path_offset_and_width():
    _, elements = Coded(Numbers, NUMBERS, path="unit[4]", byte_offset=10).trace()
    assert [(e.path, e.bit_offset, e.width, e.descriptor) for e in elements[:3]] == [
        ("unit[4].count", 80, 3, "ue(v)"),
        ("unit[4].present[0]", 83, 1, "u(1)"),
        ("unit[4].delta[0]", 84, 5, "se(v)"),
    ]


def test_a_value_out_of_range_is_reported_and_the_parse_goes_on():
    parsed = Coded(Numbers, encode(Numbers(count=3, offset=5))[0]).parse()
    assert parsed.value.offset == 5
    assert [(e.name, e.value, e.expected) for e in parsed.violations] == [("count", 3, "at most 2")]


@pytest.mark.parametrize("data", [NUMBERS + b"\0", NUMBERS[:1] + b"\xb8", NUMBERS[:1] + b"\xbb"])
def test_odd_trailing_bits_are_reported_and_kept(data):
    parsed = Coded(Numbers, data).parse()
    assert [element.name for element in parsed.violations] == ["trailing"]
    assert encode(parsed.value)[0] == data


def test_lengths_are_recomputed():
    data, written = encode(Sized(size_minus1=99, label=Label(scale=1.5, text="é")))
    assert (data, written.size_minus1) == (b"\x04\x3e\x00\xc3\xa9\x00", 4)


@pytest.mark.parametrize("code", [b"\x7c\x01", b"\xfe\x00", b"\x80\x00", b"\x7c\x00", b"\x00\x01"])
def test_every_kind_of_float_keeps_its_bits(code):
    data = code + b"\xff\0"
    label = Coded(Label, data).value()
    assert encode(label) == (data, label)


@pytest.mark.parametrize(
    ("structure", "message"),
    [
        (Numbers(offset=8), r"offset: 8 does not fit i\(4\), which holds -8 to 7"),
        (Numbers(count=-1), "count: -1 does not fit ue"),
        (Numbers(offset=1.5), "offset: 1.5 is not a whole number"),
        (Numbers(count=1, present=[2]), r"present\[0\]: 2 does not fit u\(1\)"),
        (Numbers(count=2, present=[False]), "present: has 1 entries, but its count asks for more"),
        (Numbers(count=1, present=[0, 0]), "present: has 2 entries, but its count asks for 1"),
        (Sized(label=Label(scale=1e9)), r"label.scale: 1000000000.0 does not fit fl\(16\)"),
        (Sized(label=Label(text="a\0")), "label.text: .* without zero bytes"),
        (Sized(label=Label(text="a" * 300)), r"size_minus1: 302 does not fit u\(8\)"),
        (Sized(label=Numbers()), "label: must be a Label, not a Numbers"),
    ],
)
def test_what_does_not_fit_is_refused_by_name(structure, message):
    with pytest.raises(BitstreamError, match=message):
        encode(structure)


@pytest.mark.parametrize(
    ("structure", "data", "message"),
    [
        (Numbers, NUMBERS[:1], r"^delta\[0\] at byte 0, bit 4: the data ends here"),
        (Numbers, bytes(4) + b"\xff" * 5, "^count at byte 0: .* 32 or more zero bits"),
        (Numbers, bytes(3) + b"\xff" * 5, "^count at byte 0: a loop of 33554430 rounds"),
        (Sized, b"\x09\0\0\0", "^size_minus1 at byte 0: .* 10 bytes; 3 are left"),
        (Sized, b"\x02\0\0a\0", r"^label.text at byte 3: the data ends"),
    ],
)
def test_errors_name_the_element_and_the_place(structure, data, message):
    with pytest.raises(BitstreamError, match=message):
        Coded(structure, data).value()


def test_a_misspelt_element_gets_a_suggestion():
    with pytest.raises(AttributeError, match="no element 'ofset'; did you mean 'offset'"):
        Numbers().ofset = 1


def test_a_table_whose_lists_do_not_match_its_loops_is_refused():
    class Wrong(Structure):
        def syntax(self):
            for _ in range(2):
                self.value: int = u(1)

    with pytest.raises(TypeError, match="one list for each loop"):
        Wrong()


HEAD = """\
from v3c import Structure
from v3c.engine.notation import *
def unchanged(function): return function
def wrapped(function): return lambda self: function(self)
class Table(Structure):
"""


def table_in(folder, method):
    path, names = folder / "tables.py", {"__name__": "tables"}
    path.write_text(HEAD + method, encoding="utf-8")
    exec(compile(HEAD + method, str(path), "exec"), names)
    return names["Table"]


def table_with(folder, middle, before=""):
    """Its `middle` starts on line 8."""
    first, last = "        self.a: int = u(8)\n", "        self.z: int = u(8)\n"
    rest = "    def other(self):\n        self.y: int = u(8)\n"
    return table_in(folder, f"{before}    def syntax(self):\n{first}{middle}\n{last}{rest}")


@pytest.mark.parametrize(
    ("before", "middle"),
    [
        ("", "# A comment in column 0"),
        ("", "    # A comment beside def"),
        ("", '        text = """\nin column 0\n    def syntax(self):\n# no comment"""'),
        ("", "        total = (1 +\n2\n)"),
        ("", "        total = 1 + \\\n2"),
        ("", "\f\n\f        total = 1"),
        ("", "        text = 'é\u2028'; total = self.a"),
        ("    @unchanged\n", ""),
        ("    @(\nunchanged\n    )\n# A comment\n    @unchanged\n", ""),
    ],
)
def test_layout_does_not_cut_a_table_short(tmp_path, before, middle):
    table = table_with(tmp_path, middle, before)
    assert vars(Coded(table, b"\1\2").value()) == {"a": 1, "z": 2}
    assert encode(table(a=1, z=2))[0] == b"\1\2"


@pytest.mark.parametrize(
    "method",
    [
        "\tdef syntax(self):\n\t\tself.a: int = u(8)\n\t\tself.z: int = u(8)",
        "    def syntax(self): self.a: int = u(8); self.z: int = u(8)\nx = 1\n",
    ],
)
def test_tabs_and_tables_on_one_line(tmp_path, method):
    assert vars(Coded(table_in(tmp_path, method), b"\1\2").value()) == {"a": 1, "z": 2}


def test_a_wrapped_table_is_refused(tmp_path):
    with pytest.raises(TypeError, match="no decorator can wrap it"):
        table_with(tmp_path, "", "    @wrapped\n")()


@pytest.mark.parametrize("found", [None, "x = 1\n" * 9, HEAD + "    def other(self): pass\n"])
def test_a_missing_or_replaced_source_file_is_named(tmp_path, found):
    path, names = tmp_path / "gone.py", {}
    if found:
        path.write_text(found)
    exec(compile(f"{HEAD}    def syntax(self): pass", str(path), "exec"), names)
    with pytest.raises(UsageError, match=r"syntax of Table .*gone\.py is missing or has changed"):
        Coded(names["Table"], b"").parse()


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("self.m: int = uu(8)", "no attribute 'uu'"),
        ("self.m: int = u(8, maximum=3)", "unexpected keyword argument 'maximum'"),
        ("self.m: int = u()", "missing 1 required"),
        ("self.m: Unknown = nested()", "Unknown is neither"),
        ("self.m = u(8)", "needs an annotation"),
        ("m = u(8)", "must be assigned to an attribute"),
        ("for i in range(1, 3): pass", "loops count from 0"),
        ("while True: pass", "cannot hold this statement"),
    ],
)
def test_a_malformed_line_is_named(tmp_path, line, cause):
    with pytest.raises(TypeError, match=f"tables.Table'>, line 8: .*{cause}"):
        table_with(tmp_path, f"        {line}")()


@pytest.mark.parametrize(
    "use",
    [
        lambda table: Coded(table, b"\1\2").parse(),
        lambda table: Coded(table, b"\1\2").trace(),
        lambda table: Coded(table, b"\1\2").text(Listing.function(table), ""),
        lambda table: encode(table(a=1)),
    ],
)
@pytest.mark.parametrize(
    ("bug", "kind"),
    [
        ("widht", NameError),
        ("(0,)[self.a]", IndexError),
        ("{}[self.a]", KeyError),
        ("[].index(self.a)", ValueError),
        ("self.aa", AttributeError),
    ],
)
def test_a_bug_in_a_table_is_not_blamed_on_the_stream(tmp_path, use, bug, kind):
    with pytest.raises(kind) as caught:
        use(table_with(tmp_path, f"        self.m: int = u({bug})"))
    assert type(caught.value) is kind
    (note,) = caught.value.__notes__
    assert "tables.Table" in note and bug in note and note.endswith("# line 8")
    assert bug in "".join(traceback.format_tb(caught.tb))


class Listing(Printer):
    """A format unlike TmivParser's, in which structures enclose their elements."""

    def value_text(self, line, value):
        return f"{{{value}!r}}"

    def line_text(self, line, text):
        return text if line.field.is_nested else f'f"{{_place}}{line.field.name}={text} "'

    def structure_text(self, text):
        return f"'(' + {text} + ')'"

    def place_within(self, line):
        return "_place + '>'"


class StreamedListing(Listing):
    streamed = (Label,)


@pytest.mark.parametrize("printer", [Listing, StreamedListing])
def test_any_table_is_printed_as_it_is_read(printer):
    function, data = printer.function(Sized), b"\x04\x3e\x00\xc3\xa9\x00"
    assert (
        Coded(Sized, data).text(function, "")
        == "(size_minus1=4 (>scale=1.5 >text='é' >rest=None ))"
    )
    assert "5 bytes; 4 are left" in Coded(Sized, data[:-1]).text(function, "").cause


def test_values_out_of_range_are_printed():
    coded = Coded(Numbers, encode(Numbers(count=3))[0] + b"\1")
    assert coded.text(Listing.function(Numbers), "").startswith("(count=3 present=False ")


@pytest.mark.parametrize(
    ("middle", "data"),
    [
        ("self.m: int = u(self.a)", b"\x48" + bytes(10)),
        ("self.m: int = u(self.a - 8)", b"\0\0"),
        ("self.m: int = u(self.a)", b"\x08\0"),
        ("self.m: int = u(self.a)", b"\x01\0"),
        ("self.m: int = ue()\n        self.n: int = u(7)", bytes(5) + b"\x80" + bytes(5)),
    ],
    ids=["too wide", "negative width", "a byte short", "a bit short", "32 zeros"],
)
def test_the_flat_reader_refuses_what_the_tracer_does(tmp_path, middle, data):
    coded = Coded(table_with(tmp_path, f"        {middle}"), data)
    assert coded.trace()[0].error
    assert coded.if_regular() is None
    assert isinstance(coded.text(Listing.function(coded.structure, False), ""), BitstreamError)


def test_an_absent_element_equals_its_inferred_value():
    assert Numbers(offset=0) == Numbers(count=0) == Numbers()
    assert Numbers(offset=1) != Numbers() != Numbers(count=1)
    assert Numbers(offset=1) != Numbers(offset=2)
