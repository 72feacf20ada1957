"""The benchmark's arithmetic, its inputs and its page. Nothing here is timed."""

import pytest

import bayes_life as bl
from benchmarks.__main__ import PAGE
from benchmarks.jobs import JOBS
from benchmarks.timing import Line, least, markdown, rewritten


def test_each_side_takes_its_least_time_and_the_table_gives_their_ratio():
    ours, theirs = least([iter([9, 2, 3]).__next__, iter([10, 12, 8]).__next__], runs=3)
    table = markdown([Line("(1|lot)", ours, "peer", theirs)])
    assert table.endswith(r"| (1\|lot) | 2.0 | peer | 8.0 | 0.25 |")


def test_writing_replaces_the_table_and_nothing_else():
    page, table = PAGE.read_text(encoding="utf-8"), markdown([Line(r"a \1", 1, "peer", 2)])
    written = rewritten(rewritten(page, "earlier"), table)
    assert written.replace(table, "") == rewritten(page, "")


@pytest.mark.parametrize("job", JOBS.values(), ids=JOBS)
def test_each_job_can_read_its_input_with_no_doubt(job, tmp_path, capsys):
    job.simulate(job.sizes[0]).to_csv(tmp_path / "data.csv", index=False)
    getattr(bl, job.reader)(tmp_path / "data.csv")
    told = capsys.readouterr().err
    assert str(job.sizes[0]) in told
    assert "DOUBT" not in told
