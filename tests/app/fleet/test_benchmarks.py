"""The benchmark's arithmetic and its page. Nothing here is timed."""

import bayes_life as bl
from bayes_life.model.problem import Problem
from benchmarks import kernel
from benchmarks.__main__ import PAGE, markdown, rewritten
from benchmarks.timing import compared


def test_the_ratio_is_the_median_of_the_pairs_and_a_miss_is_marked():
    line = compared("work", [1, 2, 9], "peer", [10, 4, 10], most=0.3)
    assert (line.ratio, line.verdict) == ("0.500 (0.100 to 0.900)", "**missed**")


def test_writing_replaces_the_table_and_nothing_else():
    page, table = PAGE.read_text(encoding="utf-8"), markdown([compared(r"a \1", [1], "peer", [2])])
    written = rewritten(rewritten(page, "earlier"), table)
    assert written.replace(table, "") == rewritten(page, "")


def test_the_calls_for_a_weibull_failure_are_counted_from_the_kernel():
    # With log time at hand, the log density needs only exp(shape * (log t - log scale)).
    problem = Problem.of(bl.LifeModel("weibull"), bl.LifeData.from_times([1, 2, 3]))
    assert kernel.calls_for_each_row(problem.parameterisation, problem.rows) == {"exp": 1}
