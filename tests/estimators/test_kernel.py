from numba.core import caching

from estimators.kernel import kernel


def test_a_kernel_runs_where_nothing_can_be_written(monkeypatch, caplog):
    def read_only(_locator):
        raise PermissionError

    def double(number):
        return 2 * number

    monkeypatch.setattr(caching._CacheLocator, "ensure_cache_path", read_only)
    assert kernel(double)(2) == 4
    assert "NUMBA_CACHE_DIR" in caplog.text
