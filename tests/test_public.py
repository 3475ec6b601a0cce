"""What every public name owes to an editor, a notebook and the manual."""

import inspect
import re
from html.parser import HTMLParser
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import fastedf
from tests import typed_use

DOCS = Path(__file__).parents[1] / "docs"
LABEL = "<img src=x>$a$\x1b[2J"  # markup, mathematics, and a terminal's code to clear the screen


def public(module=fastedf, prefix=""):
    for name in module.__all__:
        value = getattr(module, name)
        if inspect.ismodule(value):
            yield from public(value, f"{name}.")
        else:
            yield prefix + name, value


def callables():
    for name, value in public():
        if not (inspect.isclass(value) and issubclass(value, Exception)):
            yield name, value
        for member, method in inspect.getmembers(value, inspect.isroutine):
            ours = (getattr(method, "__module__", None) or "").startswith("fastedf")
            if ours and not member.startswith("_"):
                yield f"{name}.{member}", method


NAMES = [name for name, _ in public()]


def test_signatures_are_short():
    """Without postponed annotations, help() spells out each of NumPy's aliases in full."""
    expanded = re.compile(r"\b(numpy|fastedf|typing|collections)\.")
    assert [name for name, f in callables() if expanded.search(str(inspect.signature(f)))] == []


def test_everything_has_a_docstring():
    assert [name for name, value in (*public(), *callables()) if not value.__doc__] == []


def test_the_list_of_names_and_the_reference_are_complete():
    listed = (DOCS / "api.md").read_text(encoding="utf-8")
    assert [name for name in NAMES if not re.search(rf"\b{name.split('.')[-1]}\b", listed)] == []
    pages = "".join(page.read_text(encoding="utf-8") for page in DOCS.glob("reference/*.md"))
    assert sorted(re.findall(r"^::: fastedf\.(\w+)$", pages, re.M)) == sorted(fastedf.__all__)


def test_the_typed_program_uses_each_name_and_runs(tmp_path, monkeypatch):
    source = inspect.getsource(typed_use)
    used = [name if "." in name else f"fastedf.{name}" for name in NAMES]
    assert [name for name in used if not re.search(rf"\b{name}\b", source)] == []
    monkeypatch.chdir(tmp_path)
    typed_use.main()
    plt.close("all")


@pytest.fixture(scope="module")
def results():
    """Each kind of result, and whether it shows a label."""
    cracks, months = fastedf.examples.turbine_cracks(), fastedf.examples.kaplan_meier()
    estimate, labels = fastedf.fit(cracks), [LABEL, "plain"] * 4
    modes = fastedf.fit_modes(months, labels[:4] + [None] * 4)
    regression = fastedf.regress(months, {LABEL: [3, 1, 4, 1, 5, 9, 2, 6]})
    return [
        (estimate, False),
        (estimate.summary(), False),
        (fastedf.check_kkt(cracks, estimate.intervals, estimate.mass), False),
        (fastedf.sas.edf_arrays(estimate), False),
        (fastedf.fit_parametric(cracks, "weibull"), False),
        (fastedf.goodness_of_fit(cracks, "weibull"), False),
        (fastedf.Table({LABEL: [LABEL]}), True),
        (fastedf.fit_groups(months, labels), True),
        (fastedf.rank_test(months, labels), True),
        (modes, True),
        (modes.parametric("exponential"), True),
        (regression, True),
        (regression.summary(), True),
        (regression.predict({LABEL: 2}), True),
    ]


class Shown(HTMLParser):
    """The tags of some HTML, and the text that a notebook shows without typesetting it."""

    def __init__(self, markup):
        super().__init__()
        self.tags, self.text, self.shielded = set(), "", []
        self.feed(markup)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        if tag != "br":
            self.shielded.append("mathjax_ignore" in (dict(attributes).get("class") or ""))

    def handle_endtag(self, tag):
        self.shielded.pop()

    def handle_data(self, text):
        self.text += text if any(self.shielded) else text.replace("$", "")


def test_every_result_has_text_and_html_in_which_labels_stay_text(results):
    for result, labelled in results:
        text, page = repr(result), Shown(result._repr_html_())
        assert " at 0x" not in text and "\x1b" not in text, type(result)
        assert page.text.strip() and "img" not in page.tags, type(result)
        assert ("<img src=x>$a$" in page.text) == labelled, type(result)


def test_no_result_class_is_left_out(results):
    inputs = {fastedf.Sample, fastedf.EM, fastedf.sas.ModifiedKM}
    classes = {v for _, v in public() if inspect.isclass(v) and not issubclass(v, Exception)}
    assert classes - inputs <= {type(result) for result, _ in results}
