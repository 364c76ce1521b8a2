"""Small random calculi, as text. Nothing here uses Refute, so it shares none of its mistakes."""

from dataclasses import dataclass, field
from itertools import product
from random import Random

from hypothesis import strategies as st

ROOTS = {"term": "e", "type": "A", "G": "G", "x": "x", "l": "l", "integer": "i", "F": "F"}


@dataclass(frozen=True)
class Form:
    """A production. In its template `{0}` is a part, and `binders` are the parts that bind."""

    sort: str
    declared: str
    template: str
    parts: tuple[str, ...] = ()
    binders: tuple[int, ...] = ()
    value: str | None = None
    frames: tuple[str, ...] = ()


ALWAYS = [
    Form("term", "x", "{0}", ("x",)),
    Form("term", "c", "c", value="c"),
    Form("type", "T", "T"),
    Form("type", "U", "U"),
]
SOMETIMES = [
    Form("term", "d", "d"),
    Form("term", "s e", "(s {0})", ("term",), frames=("s []", "s F")),
    Form(
        "term",
        "pair(e1, e2)",
        "pair({0}, {1})",
        ("term", "term"),
        value="pair(v1, v2)",
        frames=("pair([], e)", "pair(v, [])"),
    ),
    Form(
        "term", r"\x. e  %bind x in e", r"(\{0}. {1})", ("x", "term"), (0,), r"\x. e", (r"\x. []",)
    ),
    Form(
        "term",
        "let x be e1 then e2  %bind x in e2",
        "(let {0} be {1} then {2})",
        ("x", "term", "term"),
        (0,),
        frames=("let x be [] then e", "let x be (let y be c then e1) then []"),
    ),
    Form("term", "box v", "(box {0})", ("value",), value="box v"),
    Form("term", "ann(e, A)", "ann({0}, {1})", ("term", "type"), frames=("ann([], A)",)),
    Form("term", "num i", "(num {0})", ("integer",), value="num i"),
    Form("term", "at l", "(at {0})", ("l",)),
    Form(
        "term",
        "<e1, ..., en>",
        "<{0}>",
        ("terms",),
        value="<v1, ..., vn>",
        frames=("<v1, ..., vm, [], e1, ..., en>",),
    ),
    Form(
        "term", "fun(x1, ..., xn) e  %bind x1 ... xn in e", "(fun({0}) {1})", ("xs", "term"), (0,)
    ),
    Form("type", "A -> B  %right 10", "({0} -> {1})", ("type", "type")),
    Form("type", "{l1 : A1, ..., ln : An}  %row l", "{{{0}}}", ("row",)),
    Form("type", "path x", "(path {0})", ("x",)),
    Form("type", "hide l. A  %bind l in A", "(hide {0}. {1})", ("l", "type"), (0,)),
]
FIRST_WITH_SHORTHANDS = 30_000_000
"""Seeds below it keep the calculi on which they once found faults."""
ENTRIES = [("G, x:A", "{0}:{1}"), ("G, A for x", "{1} for {0}")]


@dataclass(frozen=True)
class Heading:
    name: str
    inputs: tuple[str, ...]
    output: str | None
    is_function: bool = False

    def call(self, inputs, output=None):
        if self.is_function:
            return f"{self.name}({'; '.join(inputs)}) = {output}"
        return f"{self.name}({'; '.join(inputs)})" + (f" gives {output}" if output else "")

    @property
    def declared(self):
        inputs = [f"{ROOTS[sort]}{n}" for n, sort in enumerate(self.inputs, 1)]
        output = self.output and f"{ROOTS[self.output]}'"
        text = f"{self.name}  {self.call(inputs, output)}"
        if self.is_function:
            return f"function {text}"
        return f"judgment {text}" + (f"  %out {output}" if output else "")


@dataclass
class Scope:
    """The metavariables of one rule that have a value so far."""

    known: dict[str, list[str]] = field(default_factory=dict)
    families: list[tuple[str, str, str]] = field(default_factory=list)
    """The sort, the stem and the index of each."""
    suffixes: object = field(default_factory=lambda: map("".join, product("pqrstuwz", repeat=2)))
    indices: list[str] = field(default_factory=lambda: ["m", "n"])

    def new(self, sort, root=None):
        name = f"{root or ROOTS[sort]}_{next(self.suffixes)}"
        self.known.setdefault(sort, []).append(name)
        return name

    def family(self, sort, index):
        self.families.append((sort, f"{ROOTS[sort]}_{next(self.suffixes)}", index))
        return self.families[-1][1]

    def inner(self):
        known = {sort: list(names) for sort, names in self.known.items()}
        return Scope(known, list(self.families), self.suffixes, self.indices)


class Sketch:
    """`flat` defines the calculus `flat`. `layered` defines `heir`, which should mean the same."""

    def __init__(self, seed):
        self.seed = seed
        self.random = random = Random(seed)
        chosen = random.sample(SOMETIMES, random.randint(2, 6))
        self.forms = ALWAYS + chosen[1:]
        self.entry = random.choice(ENTRIES)
        frames = [frame for form in self.forms for frame in form.frames]
        self.frames = random.sample(frames, min(len(frames), random.randint(1, 3)))
        self.frames += ["[]"] * ("s F" in self.frames)
        self.headings = []
        self.rules = {}
        for number in range(random.randint(2, 4)):
            self.headings.append(heading := self.heading(number))
            count = random.randint(1, 3)
            self.rules[heading] = [self.rule(heading, f"R{number}{n}") for n in range(count)]
        base = self.text("base", self.forms, self.rules, stale=True)
        self.forms = [*self.forms, chosen[0]]
        added = {h: [self.rule(h, f"N{h.name}")] for h in self.headings if random.random() < 0.4}
        merged = {
            h: [*added.get(h, ()), *rules] if h.is_function else [*rules, *added.get(h, ())]
            for h, rules in self.rules.items()
        }
        self.flat = self.text("flat", self.forms, merged)
        self.layered = base + self.heir(chosen[0], added)
        self.formulas = [self.any_formula() for _ in range(3)]
        self.theorems = [self.theorem(f"claim{n}") for n in range(3)]

    def __repr__(self):
        return f"Sketch({self.seed})"

    def chance(self, share):
        return self.random.random() < share

    def abbreviates(self, share):
        return self.seed >= FIRST_WITH_SHORTHANDS and self.chance(share)

    def has(self, word):
        return any(word in form.declared for form in self.forms)

    # The text

    def text(self, name, forms, rules, stale=False):
        def alternatives(sort):
            return "\n    | ".join(form.declared for form in forms if form.sort == sort)

        terms = alternatives("term")
        if stale:
            terms = terms.replace("e2  %bind x in e2", "e2  %bind x in e1, e2")
        values = " | ".join(form.value for form in forms if form.value)
        lines = [
            f"calculus {name}\nsyntax\n  names x, y of term\n  names l\n  integers i",
            f"  indices n, m, k\n  sort type A, B ::= {alternatives('type')}",
            f"  sort term e ::= {terms}\n  subset value v of term ::= {values}",
            f"  context G ::= empty | {self.entry[0]}",
            f"  frames F of term ::= {' | '.join(self.frames)}" if self.frames else "",
        ]
        lines += [f"{heading.declared}\n" + "\n".join(own) for heading, own in rules.items()]
        return "\n".join(lines) + "\n"

    def heir(self, form, added):
        """It adds a production and rules, and mends the binder of `let`."""
        changed = [f for f in self.forms if f is form or f.declared.startswith("let")]
        lines = ["calculus heir extends base\nsyntax"]
        for sort, roots in (("type", "A, B"), ("term", "e")):
            if own := [f.declared for f in changed if f.sort == sort]:
                lines.append(f"  sort {sort} {roots} ::= ... | " + "\n    | ".join(own))
        lines += [f"  subset value v of term ::= ... | {form.value}"] if form.value else []
        for heading, rules in added.items():
            lines += [" ".join(heading.declared.split()[:2]), *rules]
        return "\n".join(lines) + "\n"

    def heading(self, number):
        sorts = ["term"] * 5 + ["type", "type", "G", "x"] + ["F"] * bool(self.frames)
        inputs = tuple(self.random.choices(sorts, k=self.random.randint(1, 2)))
        output = self.random.choice(["term", "term", "term", "type", "type", "x", "G"])
        if self.chance(0.25):
            return Heading(f"g{number}", inputs, output, is_function=True)
        return Heading(f"j{number}", inputs, output if self.chance(0.6) else None)

    def rule(self, heading, name):
        scope = Scope()
        inputs = [self.pattern(sort, scope, self.random.randint(0, 2)) for sort in heading.inputs]
        premises = [self.premise(scope, heading) for _ in range(self.random.choice([0, 1, 1, 2]))]
        premises += [f"{scope.new('x')} fresh"] if self.abbreviates(0.08) else []
        output = heading.output and self.value(heading.output, scope, 2, is_result=True)
        conclusion = heading.call(inputs, output)
        if heading.is_function:
            last = "  otherwise" if self.abbreviates(0.3) else ""
            return f"  {conclusion}" + ("  if  " + " and ".join(premises) if premises else last)
        return "".join(f"  {line}\n" for line in (*premises, f"--- {name}", conclusion))

    def subjects(self):
        scope = Scope()
        for sort in ("term", "term", "type", "x", "G"):
            scope.new(sort)
        return scope

    def any_formula(self):
        scope = self.subjects()
        return " and ".join(self.premise(scope) for _ in range(self.random.randint(1, 2)))

    def theorem(self, name):
        scope = self.subjects()
        hypotheses = [self.premise(scope) for _ in range(self.random.randint(0, 2))]
        lines = [*hypotheses, "===", self.test(scope, self.headings, 1)]
        return f"theorem {name}\n" + "".join(f"  {line}\n" for line in lines)

    # Patterns bring in metavariables, and values use those that there are.

    def pattern(self, sort, scope, depth, binds=False):
        if sort == "value":
            return scope.new("term", "v")
        if sort in ("terms", "xs", "row"):
            return self.list_pattern(sort, scope, depth)
        if not binds and scope.known.get(sort) and self.chance(0.1):
            return self.random.choice(scope.known[sort])
        if depth <= 0 or sort in ("x", "l", "integer", "F"):
            return scope.new(sort, "v" if sort == "term" and self.chance(0.15) else None)
        if sort == "G":
            if self.chance(0.2):
                return "empty"
            parts = self.pattern("x", scope, 0), self.pattern("type", scope, depth - 1)
            entry = self.entry[1].format(*parts)
            if self.abbreviates(0.5):
                before, after = (scope.new("G") if self.chance(0.7) else "" for _ in range(2))
                return f"({', '.join(filter(None, (before, entry, after)))})"
            return f"({scope.new('G')}, {entry})"
        if sort == "term" and self.frames and self.chance(0.2):
            return f"{scope.new('F')}[{self.pattern('term', scope, depth - 1)}]"
        form = self.random.choice([form for form in self.forms if form.sort == sort])
        parts = enumerate(form.parts)
        return form.template.format(
            *(
                "_"
                if part in ("term", "type") and self.abbreviates(0.1)
                else self.pattern(part, scope, depth - 1, n in form.binders)
                for n, part in parts
            )
        )

    def list_pattern(self, sort, scope, depth):
        def item():
            if sort == "row":
                return f"{scope.new('l')} : {self.pattern('type', scope, depth)}"
            return scope.new("x") if sort == "xs" else self.pattern("term", scope, 0)

        if not scope.indices or self.chance(0.3):
            return ", ".join(item() for _ in range(self.random.randint(0, 2)))
        index = scope.indices.pop()
        if sort == "row":
            label, part = scope.family("l", index), scope.family("type", index)
            dots = f"{label}1 : {part}1, ..., {label}{index} : {part}{index}"
        else:
            stem = scope.family("x" if sort == "xs" else "term", index)
            dots = f"{stem}1, ..., {stem}{index}"
        return f"{item()}, {dots}" if sort != "xs" and self.chance(0.3) else dots

    def value(self, sort, scope, depth, is_result=False):
        known = scope.known.get(sort)
        if sort == "value":
            values = [name for name in scope.known.get("term", ()) if name[0] == "v"]
            return self.random.choice([*values, "c"])
        if sort in ("terms", "xs", "row"):
            return self.list_value(sort, scope, depth)
        if sort == "integer":
            return self.random.choice([*(f"`{i} + 1`" for i in known or ()), *(known or ()), "1"])
        if known and (depth <= 0 or sort in ("x", "l", "F") or self.chance(0.55)):
            return self.random.choice(known)
        if sort in ("x", "l", "F"):
            raise Missing
        if sort == "G":
            if depth <= 0 or not scope.known.get("x"):
                return "empty"
            key, part = self.value("x", scope, 0), self.value("type", scope, 0)
            if known and self.abbreviates(0.5):
                one, other = self.random.choices(known, k=2)
                return f"({one}, {other})" if self.chance(0.5) else f"{one}[{key} ↦ {part}]"
            entry = self.entry[1].format(key, part)
            return f"({self.value('G', scope, depth - 1)}, {entry})"
        for _ in range(20):
            try:
                return self.compound(sort, scope, depth, is_result)
            except Missing:
                continue
        return "c" if sort == "term" else "T"

    def compound(self, sort, scope, depth, is_result):
        if sort == "type" and scope.known.get("G") and self.abbreviates(0.2):
            return f"{self.value('G', scope, 0)}({self.value('x', scope, 0)})"
        if depth > 0 and scope.known.get(sort) and self.chance(0.2):
            body, name = self.value(sort, scope, 0), self.value("x", scope, 0)
            if sort == "term" or self.has("path"):
                return f"({body})[{name} := {self.value('term', scope, depth - 1)}]"
        if depth > 0 and sort == "term" and scope.known.get("F") and self.chance(0.6):
            return f"{self.value('F', scope, 0)}[{self.value('term', scope, depth - 1)}]"
        forms = [f for f in self.forms if f.sort == sort and (depth > 0 or not f.parts)]
        form = self.random.choice(forms)
        parts = []
        for n, part in enumerate(form.parts):
            if n in form.binders and part != "xs" and is_result and self.chance(0.5):
                scope = scope.inner()
                parts.append(scope.new(part))
            else:
                parts.append(self.value(part, scope, depth - 1))
        return form.template.format(*parts)

    def list_value(self, sort, scope, depth):
        wanted = {"terms": "term", "xs": "x", "row": "l"}[sort]
        if (families := [f for f in scope.families if f[0] == wanted]) and self.chance(0.8):
            _, stem, index = self.random.choice(families)
            if sort != "row":
                return f"{stem}1, ..., {stem}{index}"
            part = self.random.choice(
                [s for t, s, i in scope.families if (t, i) == ("type", index)]
            )
            dots = f"{stem}1 : {part}1, ..., {stem}{index} : {part}{index}"
            return f"{self.value('l', scope, 0)} : T, {dots}" if self.chance(0.4) else dots
        if sort == "row":
            labels = scope.known.get("l", [])
            labels = self.random.sample(labels, min(len(labels), 2))
            return ", ".join(f"{label} : {self.value('type', scope, 0)}" for label in labels)
        count = self.random.randint(0, 2)
        return ", ".join(self.value(wanted, scope, depth - 1) for _ in range(count))

    # Formulas

    def premise(self, scope, owner=None):
        """It may give new metavariables a value. Only earlier judgments are denied."""
        earlier = self.headings[: self.headings.index(owner)] if owner else self.headings
        while True:
            trial = scope.inner()
            try:
                if self.chance(0.6):
                    text = self.search(trial, [*earlier, *[owner] * bool(owner)], owner)
                else:
                    text = self.test(trial, earlier, 2)
            except Missing:
                continue
            scope.known, scope.families = trial.known, trial.families
            return text

    def search(self, scope, headings, owner=None):
        roll, depth = self.random.random(), self.random.choice([0, 0, 1])
        if roll < 0.5 and headings:
            heading = self.random.choice(headings)
            if heading is owner and not all(map(scope.known.get, heading.inputs)):
                raise Missing
            inputs = [self.value(sort, scope, int(heading is not owner)) for sort in heading.inputs]
            return heading.call(
                inputs, heading.output and self.pattern(heading.output, scope, depth)
            )
        if roll < 0.6 and scope.known.get("G"):
            context = self.value("G", scope, 1)
            key = self.value("x", scope, 0) if self.chance(0.5) else scope.new("x")
            return f"{self.entry[1].format(key, self.pattern('type', scope, depth))} in {context}"
        if roll < 0.75:
            sort = self.random.choice(["x", "x", "l"])
            term = self.any_known(scope)
            return f"{scope.new(sort)} notin {term}"
        if roll < 0.85 and scope.families:
            return self.repeated(scope, headings)
        sort = self.random.choice(["term", "type"])
        if not scope.known.get(sort):
            raise Missing
        return f"{self.value(sort, scope, 0)} = {self.pattern(sort, scope, 1)}"

    def repeated(self, scope, headings):
        sort, stem, index = self.random.choice(scope.families)
        options = [f"@ != {self.value(sort, scope, 0)}"]
        options += [
            h.call(["@"], "$") for h in headings if h.inputs == (sort,) and h.output == sort
        ]
        options += [h.call(["@"]) for h in headings if h.inputs == (sort,) and not h.output]
        template = self.random.choice(options)
        result = scope.family(sort, index) if "$" in template and sort != "l" else stem
        ends = (template.replace("@", stem + i).replace("$", result + i) for i in ("1", index))
        return "({} ... {})".format(*ends)

    def any_known(self, scope):
        names = [name for sort in ("term", "type", "G") for name in scope.known.get(sort, ())]
        if not names:
            raise Missing
        return self.random.choice(names)

    def test(self, scope, headings, depth):
        """A formula that gives nothing a value."""
        while True:
            try:
                return self.some_test(scope, headings, depth)
            except Missing:
                if self.chance(0.1):
                    return "c != c" if self.chance(0.2) else "c = c"

    def some_test(self, scope, headings, depth):
        roll = self.random.random()
        if depth > 0 and roll < 0.5:
            return self.connective(scope, headings, depth - 1)
        if roll < 0.65 and headings:
            heading = self.random.choice(headings)
            inputs = [self.value(sort, scope, 1) for sort in heading.inputs]
            return heading.call(inputs, heading.output and self.value(heading.output, scope, 1))
        sort = self.random.choice([s for s, names in scope.known.items() if names] or ["x"])
        known = self.value(sort, scope, 0)
        if sort == "integer":
            return f"`{known.strip('`')} < {self.random.randint(0, 3)}`"
        if sort == "x" and self.abbreviates(0.4):
            sign = self.random.choice(["in", "notin"])
            if scope.known.get("G") and self.chance(0.5):
                return f"{known} {sign} dom({self.value('G', scope, 0)})"
            return f"({known} {sign} fv({self.any_known(scope)}, {self.any_known(scope)}))"
        if sort in ("x", "l") and self.chance(0.7):
            return f"{known} notin {self.any_known(scope)}"
        if sort == "term" and self.chance(0.3):
            return f"{known} is value"
        return f"{known} {self.random.choice(['=', '!=', '!='])} {self.value(sort, scope, 1)}"

    def connective(self, scope, headings, depth):
        word = self.random.choice(
            ["not", "not", "or", "implies", "iff", "exists", "forall", "none"]
        )
        if word == "not":
            return f"not ({self.test(scope, headings, depth)})"
        if word in ("or", "implies", "iff"):
            left, right = (self.test(scope, headings, depth) for _ in range(2))
            return f"(({left}) {word} ({right}))"
        inner = scope.inner()
        if word != "none" and scope.families and self.chance(0.3):
            sort, stem, _ = self.random.choice(scope.families)
            return f"({word} k. {stem}k != {self.value(sort, scope, 0)})"
        if word != "none" and self.chance(0.3):
            name = inner.new("x")
            return f"({word} {name}. {self.test(inner, headings, depth)})"
        found = self.search(inner, headings)
        bound = [
            n
            for sort, names in inner.known.items()
            for n in names[len(scope.known.get(sort, ())) :]
        ]
        bound += [f"{s}1, ..., {s}{i}" for _, s, i in inner.families[len(scope.families) :]]
        if word == "none" and " notin " not in found:
            return f"not ({found})"
        if not bound or word == "none":
            raise Missing
        joint = "and" if word == "exists" else "implies"
        return f"({word} {', '.join(bound)}. {found} {joint} ({self.test(inner, headings, depth)}))"


class Missing(Exception):
    """No metavariable of a sort that is needed has a value."""


def sketch(seed):
    """Some seeds give no calculus, such as one with a rule that must return a name and has none."""
    for attempt in range(1000):
        try:
            return Sketch(seed * 1000 + attempt)
        except Missing:
            continue
    raise AssertionError(seed)


sketches = st.integers(0, 10**9).map(sketch)
