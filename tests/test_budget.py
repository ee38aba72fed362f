import os
import time

from sympatry.symbolic import worker as budget


def process_after(seconds):
    time.sleep(seconds)
    yield os.getpid()


def test_a_worker_is_kept_through_a_series_and_replaced_after_long_work(monkeypatch):
    monkeypatch.setattr(budget, "_idle", {})
    (first,), (second,) = (budget.Budget(None).run(process_after, 0) for _ in range(2))
    series = budget.Budget(None)
    (third,) = series.run(process_after, 0.2)
    monkeypatch.setattr(budget, "_SHIFT_SECONDS", 0.1)
    (fourth,), (fifth,) = series.run(process_after, 0), budget.Budget(None).run(process_after, 0)
    budget._stop_all()
    assert first == second == third == fourth != fifth
