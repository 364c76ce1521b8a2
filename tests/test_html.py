"""The pages that `--html` writes, the data behind them, and their layout in a real browser."""

import json
import shutil
import signal
import subprocess
import sys
from dataclasses import replace
from html.parser import HTMLParser

import pytest
from support import ROOT, calculus_named

from refute.check.asking import running
from refute.check.results import (
    Counterexample,
    FiniteModel,
    ModelTable,
    Reason,
    Result,
    Settings,
    Step,
    Suspect,
    Tree,
    Verdict,
)
from refute.cli import main
from refute.project import Library
from refute.report.data import check_to_json, results_from_json
from refute.report.html import check_page
from refute.report.run import Entry, Run

CITE = "</title><script>document.title='owned'</script><img src=x onerror=alert(1)>"
# The reader refuses markup in the name of a rule, but merged JSON may have it: see `wide_result`.
RULE = "Script"
HOSTILE = f"""\
calculus hostile

syntax
  sort term e ::= "<script>" | "</code><b>" | pair(e1, e2)

judgment step  e --> e'  %out e'

  ----------------------- {RULE}
  <script> --> </code><b>

  e1 --> e1'
  ------------------------------ Left
  pair(e1, e2) --> pair(e1', e2)

  e2 --> e2'
  ------------------------------ Right
  pair(e1, e2) --> pair(e1, e2')

judgment idle  idle e

  ------ Idle
  idle e

theorem moves
  e --> e'
  ========
  e != e'

theorem determinism  %cite "{CITE}"
  e --> e1    e --> e2
  ====================
  e1 = e2
"""
RIGHT = HOSTILE[HOSTILE.index("  e2 --> e2'") : HOSTILE.index("judgment idle")]
QUICK = ("--cases", "40", "--engine", "random", "-j", "1")
FOREIGN = ("script", "img", "b", "link", "iframe")
PAGES = ("check", "broken", "repaired", "mutate", "wide")


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = set(), ""
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)

    def handle_data(self, data):
        self.text += data if self.lasttag != "style" else ""


def refute(*words):
    return main([str(word) for word in words])


def wide_result():
    """Every kind of evidence, too wide for any screen and with nowhere to break a line."""
    text = CITE + "\u202e\ud800" + "w" * 300
    tree = Tree(text, text, (Tree(text, "A"), Tree(text, "B", (Tree(text),))))
    table = ModelTable(text, (text,), ((0, 1), (1, 0)))
    model = FiniteModel(text, {text: 2}, (table,), (table,), {text: 0})
    trace = (Step(text, (), text[1:9], 1), Step(text, (text,)))
    found = Counterexample({text: text}, (tree,), trace, (Reason(text, (Reason(text),)),), (model,))
    result = Result(text, text, text, True, Verdict.REFUTED, counterexample=found, reason=text)
    return replace(result, suspects=(Suspect({text: text}, text),), rules={text: 1}, file=text)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    old, new = folder / "old.rules", folder / "new.rules"
    old.write_text(HOSTILE.replace(RIGHT, ""))
    new.write_text(HOSTILE)
    assert refute("check", new, *QUICK, "--html", folder / "check.html") == 1
    assert refute("impact", old, new, *QUICK, "--html", folder / "broken.html") == 1
    assert refute("impact", new, old, *QUICK, "--html", folder / "repaired.html") == 0
    assert refute("mutate", old, "--cases", 30, "-j", 1, "--html", folder / "mutate.html") == 0
    result = wide_result()
    entry = Entry(result.calculus, result.theorem, result.cite, result.calculus, 0)
    page = check_page(Run(Settings(), (entry, entry), {0: result}))
    (folder / "wide.html").write_text(page, "utf-8")
    return folder


def test_surprises_come_first_and_unused_rules_are_named(site):
    text = Page(site / "check.html").text
    assert text.index("determinism") < text.index("moves")
    assert "3 of 4 seen in use" in text
    assert "Not seen: Idle" in text


def test_impact_shows_what_broke_and_what_was_repaired(site):
    broken, repaired = (Page(site / f"{name}.html").text for name in ("broken", "repaired"))
    assert "Broken" in broken
    assert "rule Right of step: added" in broken
    assert "pair(e1, e2) --> pair(e1, e2')" in broken
    assert "It used to fail on" in repaired
    assert "Broken" not in repaired


def test_mutate_shows_the_fate_of_each_mutant(site):
    text = Page(site / "mutate.html").text
    assert "killed by moves" in text
    assert "SURVIVED" in text
    assert "`" not in text


@pytest.mark.parametrize("name", PAGES)
def test_text_stays_text(site, name):
    page = Page(site / f"{name}.html")
    assert page.tags.isdisjoint(FOREIGN)
    assert ("<script> --> </code><b>" if name == "mutate" else CITE) in page.text
    assert "\u202e" not in page.text


def test_rule_counts_repeat_and_reach_the_merged_page(site, tmp_path, capsys):
    def checked(*more):
        refute("check", site / "new.rules", *QUICK, "--json", *more)
        return capsys.readouterr().out

    whole = {r.theorem: r for r in results_from_json(json.loads(checked()))}
    moves = whole["moves"]
    assert moves.rules[RULE] == moves.cases
    assert moves.cases > moves.rules["Left"] > 0
    assert "Idle" not in moves.rules
    shards = [tmp_path / "1.json", tmp_path / "2.json"]
    for number, file in enumerate(shards, 1):
        file.write_text(checked("--shard", f"{number}/2"))
        (result,) = results_from_json(json.loads(file.read_text()))
        assert result.rules == whole[result.theorem].rules
    assert refute("merge", *shards, "--html", tmp_path / "new" / "all.html") == 1
    assert "3 seen in use" in Page(tmp_path / "new" / "all.html").text


def test_rule_counts_and_redexes_survive_json():
    results = [wide_result()]
    assert results_from_json(json.loads(json.dumps(check_to_json(results)))) == results


@pytest.mark.parametrize("command", ["check", "impact", "mutate", "merge"])
@pytest.mark.parametrize("path", [".", "old.rules", "old.rules/page.html"])
def test_a_bad_path_is_refused_before_any_work(site, capsys, command, path):
    with pytest.raises(SystemExit, match="2"):
        refute(command, site / "new.rules", "--html", site / path)
    out, err = capsys.readouterr()
    assert not out
    assert "--html" in err


def test_an_interrupted_check_writes_what_it_knows(tmp_path):
    first = "example at_once\n  idle <script>\n\ntheorem moves"
    (tmp_path / "a.rules").write_text(HOSTILE.replace("theorem moves", first))
    start = "import sys, signal; signal.signal(2, signal.default_int_handler); "
    start += "from refute.cli import main; sys.exit(main())"
    words = ["check", "a.rules", "--cases", "999999999", "--engine", "random", "-j", "1"]
    command = [sys.executable, "-u", "-c", start, *words, "--html", "a.html"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as process:
        assert any("at_once" in line for line in process.stdout)
        process.send_signal(signal.SIGINT)
        process.communicate()
    assert process.returncode == 130
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.html", "a.rules"]
    text = Page(tmp_path / "a.html").text
    assert "1 passed" in text
    assert "2 not checked" in text


STEPS = r"""
calculus steps

syntax
  names x, y of term
  sort term e ::= x | a | b | spin | \x. e  %bind x in e
                | last(e1, e2) | frame(e1, e2) | skip(e1, e2)
  frames F of term ::= frame(e, [])

judgment step  e --> e'  %out e'

  ------- A
  a --> b

  ------------- Spin
  spin --> spin

  ---------------- Skip
  skip(x, e) --> e

  e2 --> e2'
  ------------------------------ Last
  last(e1, e2) --> last(e1, e2')

  e --> e'
  -------------- Frame
  F[e] --> F[e']

  e --> e'
  ---------------- Under
  \x. e --> \x. e'
"""


def marks(calculus, term):
    runner = running.runner_of(calculus, None)
    step = running.reduce(calculus, runner, running.state_of(calculus, runner, term)).steps[0]
    if step.redex is None:
        return step.term
    before, rest = step.term[: step.redex_at], step.term[step.redex_at :]
    return f"{before}[{step.redex}]{rest.removeprefix(step.redex)}"


@pytest.mark.parametrize(
    "marked",
    [
        "last(a, [a])",
        "last(spin, [spin])",
        "frame(a, [a])",
        "frame(last(a, a), last(a, [a]))",
        r"\x. last(skip(x, x), [skip(x, x)])",
        "frame(spin, spin)",
    ],
)
def test_the_redex_is_marked_where_it_stands_or_not_at_all(marked):
    (calculus,) = Library().load_text(STEPS)
    assert marks(calculus, marked.replace("[", "").replace("]", "")) == marked


def test_the_redex_is_found_among_the_items_of_a_sequence():
    marked = r"{a = \x:Unit. (\x:Unit. x) unit, b = [(\x:Unit. x) unit], c = (\x:Unit. x) unit}"
    shown = marks(calculus_named("records"), marked.replace("[", "").replace("]", ""))
    assert shown.index("b = [") < shown.index("], c = ")


@pytest.fixture(scope="module")
def browser():
    found = next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )
    if found is None:
        pytest.skip("no Chromium or Chrome is on PATH; ci/setup.sh installs one on Debian")
    api = pytest.importorskip("playwright.sync_api", reason="Playwright is in the `dev` extra")
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=found, args=["--disable-gpu", "--disable-quic"]
        )


LAYOUT = """() => {
  document.querySelectorAll("details").forEach(each => each.open = true);
  const box = element => element.getBoundingClientRect();
  const trees = [...document.querySelectorAll(".derivation .infer")];
  const isLaidOut = tree => {
    const bar = box(tree.children[1]), premises = [...tree.children[0].children].map(box);
    return bar.width > 0 && premises.every((premise, n) =>
      premise.bottom <= bar.top + 1 && premise.left >= (n ? premises[n - 1].right : bar.left - 1)
      && premise.right <= bar.right + 1);
  };
  return {width: document.documentElement.scrollWidth, trees: trees.map(isLaidOut)};
}"""


@pytest.mark.parametrize("name", PAGES)
def test_in_a_browser(site, browser, name):
    address = (site / f"{name}.html").as_uri()
    requests, complaints, backgrounds = [], [], set()
    with browser.new_context(offline=True) as context:
        page = context.new_page()
        page.on("request", lambda request: requests.append(request.url))
        page.on("console", lambda message: complaints.append(message.text))
        page.goto(address)
        for width, scheme in ((375, "dark"), (1280, "light")):
            page.set_viewport_size({"width": width, "height": 800})
            page.emulate_media(color_scheme=scheme)
            layout = page.evaluate(LAYOUT)
            assert layout["width"] <= width
            assert layout["trees"]
            assert all(layout["trees"])
            backgrounds.add(page.evaluate("getComputedStyle(document.body).backgroundColor"))
        assert len(backgrounds) == 2
        assert page.locator(", ".join(FOREIGN)).count() == 0
        assert (requests, complaints) == ([address], [])
        page.evaluate("""() => document.body.append(Object.assign(
          document.createElement("script"), {textContent: "document.title = 'owned'"}))""")
        assert page.title().startswith("refute ")


def test_a_trace_is_stepped_through_and_a_large_derivation_is_folded(tmp_path, browser):
    sums = " + ".join("12345678")
    slow = f"example slow  %expect false\n  {sums} -->* 0\n"
    typed = f"theorem typed  %expect false\n  empty |- {sums} : A\n  ===\n  A = Int -> Int\n"
    head = "calculus long extends simple\ndrop theorems\njudgment steps  e -->* e'  %closure step\n"
    file, report = tmp_path / "long.rules", tmp_path / "long.html"
    file.write_text((ROOT / "examples" / "stlc.rules").read_text() + head + slow + typed)
    assert main(["check", f"{file}:long", "-j", "1", "--html", str(report)]) == 0
    with browser.new_context(offline=True) as context:
        page = context.new_page()
        page.goto(report.as_uri())
        page.evaluate("document.querySelectorAll('details.card').forEach(each => each.open = true)")
        assert page.locator(".state:visible").count() == 8
        page.locator(".trace label", has_text="3").click()
        assert page.locator(".state:visible").count() == 2
        assert page.locator(".state:visible mark").first.inner_text() == "6 + 4"
        leaf = page.locator(".derivation code", has_text="empty |- 6 : Int")
        assert not leaf.is_visible()
        page.locator(".fold > summary").first.click()
        assert leaf.is_visible()
