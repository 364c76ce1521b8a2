"""The normaliser of Figure 5, with one planted bug each."""

from refute_spec.sums.cupto import Cupto


class WrongPrompt(Cupto):
    def best_prompt(self, stack, guard):
        return stack[-1]


class NoBranchTable(Cupto):
    def recall(self, stack, guard):
        return None


def with_wrong_prompt(calculus, context, term):
    return WrongPrompt().run(calculus, context, term)


def without_branch_table(calculus, context, term):
    return NoBranchTable().run(calculus, context, term)
