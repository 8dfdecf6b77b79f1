import os

import pytest

# Workers that each start a thread per core only slow one another down.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def _forbid_skip(report):
    if report.skipped and os.environ.get("FORBID_SKIPS"):
        report.outcome = "failed"
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _forbid_skip((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _forbid_skip((yield))
