"""Generate instances of a goal, and show their sizes and the rules that they use."""

from argparse import ArgumentParser, Namespace
from dataclasses import asdict

from refute.cli.common import Exit, add_json, add_seed, add_target, positive
from refute.report.goals import samples_report
from refute.report.terminal import write, write_json

SUMMARY = "generate instances of a goal, with rule coverage"


def configure(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add_target(parser)
    add("goal", metavar="GOAL", help="such as 'empty |- ?e : ?A'")
    add("-n", "--count", type=positive, default=20, metavar="N", help="instances (default: 20)")
    add("--size", type=positive, metavar="N", help="the size budget of each instance")
    add_seed(parser)
    add_json(parser)


def execute(options: Namespace) -> Exit:
    from refute.check.asking.sampling import sample
    from refute.check.jobs.runner import load_one

    calculus = load_one(options.target)
    samples = sample(
        calculus, options.goal, count=options.count, seed=options.seed, size=options.size
    )
    if options.json:
        write_json(asdict(samples))
    else:
        write(samples_report(samples))
    return Exit.AS_EXPECTED if samples.instances else Exit.INCONCLUSIVE
