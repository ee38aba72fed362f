import os

from sympatry.symbolic import worker as budget
from sympatry.symbolic.algebra import work


def process_after(units):
    work.spend(units)
    yield os.getpid()


def test_a_worker_is_kept_through_a_series_and_replaced_after_long_work(monkeypatch):
    monkeypatch.setattr(budget, "_idle", {})
    (first,), (second,) = (budget.Budget(None).run(process_after, 0) for _ in range(2))
    series = budget.Budget(None)
    (third,) = series.run(process_after, 200)
    monkeypatch.setattr(budget, "_MOST_WORK", 100)
    (fourth,), (fifth,) = series.run(process_after, 0), budget.Budget(None).run(process_after, 0)
    budget._stop_all()
    assert first == second == third == fourth != fifth
