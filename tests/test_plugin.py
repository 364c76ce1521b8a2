import pytest

CHILD = "calculus child extends trees\n\ndrop symmetric\n"


@pytest.fixture
def project(pytester, trees_text):
    start = trees_text.index("theorem")
    pytester.makefile(
        ".rules",
        **{
            "spec/trees": trees_text[:start] + "example tiny\n  leaf ~> leaf\n",
            "spec/child": CHILD,
            "properties/trees": "theorems of trees\n\n" + trees_text[start:],
        },
    )
    return pytester


def run(project, *words):
    return project.runpytest_subprocess("--refute-cases=100", *words, timeout=300)


def test_each_theorem_is_collected_once(project):
    lines = run(project, "--collect-only", "-q").outlines
    assert sorted(line for line in lines if "::" in line) == [
        "properties/trees.rules::trees::involution",
        "properties/trees.rules::trees::symmetric",
        "spec/child.rules::child::involution",
        "spec/child.rules::child::tiny",
        "spec/trees.rules::trees::tiny",
    ]


def test_theorems_run_under_xdist(project):
    run(project, "-n", "2").assert_outcomes(passed=5)


def test_surprises_fail_with_the_report(project):
    project.makefile(
        ".rules",
        **{
            "properties/more": "theorems of child\n\n"
            "theorem flat\n  t ~> u\n  ======\n  u = leaf\n\n"
            "theorem vacuous\n  never t\n  =======\n  t = leaf\n"
        },
    )
    result = run(project, "properties/more.rules", "--refute-seed=9")
    result.assert_outcomes(failed=2)
    result.stdout.fnmatch_lines(
        [
            "child: flat: REFUTED",
            "*t = node(leaf, leaf)",
            "*refute check properties/more.rules:child --theorem flat --seed 9 --cases 100",
            "child: vacuous: inconclusive",
        ]
    )


def test_a_bad_file_is_a_collection_error_with_its_place(pytester, trees_text):
    pytester.makefile(".rules", bad=trees_text.replace("leaf ~> leaf", "leaf ~> laef"))
    result = run(pytester)
    result.assert_outcomes(errors=1)
    result.stdout.fnmatch_lines(["bad.rules:9:11: error: *", "*leaf ~> laef"])
    assert "Traceback" not in result.stdout.str()


def test_a_bad_option_is_a_usage_error(pytester):
    assert run(pytester, "--refute-seconds=0").ret == pytest.ExitCode.USAGE_ERROR


def test_a_new_project_passes(pytester):
    from refute.cli import main

    main(["init"])
    run(pytester, "--refute-cases=300").assert_outcomes(passed=5, warnings=0)
