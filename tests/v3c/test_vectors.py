"""The tables against golden vectors, which other programs have confirmed."""

import re
from pathlib import Path

import pytest
from bitstring import Bits

from tests.v3c import golden
from v3c.engine.writing import encode

each_vector = pytest.mark.parametrize(
    ("vector", "coded"), golden.load(), ids=[str(vector) for vector, _ in golden.load()]
)


def elements_in(vectors):
    return {element for _, coded in vectors for element in golden.elements_in(coded)}


@each_vector
def test_the_values_still_make_the_bytes_that_were_confirmed(vector, coded):
    assert sum((value.bits() for value in vector.values), Bits()) == Bits.from_bytes(vector.data)


@each_vector
def test_reading_gives_each_value_at_its_place(vector, coded):
    assert golden.misreading(vector, coded) is None
    traced, _ = coded.trace()
    assert not traced.violations
    # `coded.parse` would hide a flat reader that gives up, by falling back on the tracer.
    assert coded.if_regular() == traced.value


@each_vector
def test_writing_gives_the_bytes(vector, coded):
    assert encode(coded.value(), coded.arguments)[0] == vector.data


def test_every_element_has_a_vector():
    elements = {(structure, line.field.name) for structure, line in golden.coded_lines()}
    assert sorted(name for _, name in elements - elements_in(golden.load())) == []


def test_the_docs_list_the_elements_that_no_other_program_confirmed():
    confirmed = elements_in(pair for pair in golden.load() if pair[0].confirmed_by)
    unconfirmed = {name for _, name in elements_in(golden.load()) - confirmed}
    page = (Path(__file__).parents[2] / "docs" / "syntax.md").read_text("utf-8")
    section = page.partition("## Unconfirmed elements")[2].partition("\n## ")[0]
    first_column = "".join(re.findall(r"^\|[^|]*", section, re.MULTILINE))
    assert set(re.findall(r"`(\w+)`", first_column)) == unconfirmed
