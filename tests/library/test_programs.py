"""The library in processes of their own."""

import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]


def python(*arguments, **options):
    done = subprocess.run(
        [sys.executable, *arguments], capture_output=True, text=True, timeout=120, **options
    )
    assert done.returncode == 0, done.stderr
    return done


def test_it_needs_no_extra_and_no_web_stack():
    absent = "pandas sklearn river matplotlib fastapi starlette uvicorn httpx redis prometheus_client"
    program = f"""
import sys
sys.modules.update(dict.fromkeys({absent.split()}))
import modewatch
rows = [{{"x": n // 50 % 2 * 10 + n * 7 % 5 / 5}} for n in range(300)]
stream = modewatch.Stream()
print(stream.learn(rows)[-1]["name"], len(stream.episodes()), len(modewatch.analyze("views", rows)["labels"]))
try:
    stream.modes().to_frame()
except ImportError as error:
    print(error)
"""
    lines = python("-c", program).stdout.splitlines()
    assert lines == ["high x 6 300", "data frames need pandas: pip install 'modewatch[pandas]'"]


def test_only_the_first_call_says_that_it_is_compiling(tmp_path):
    program = "import estimators, numpy; estimators.Health(2).follow(numpy.ones((1, 2)))"
    cold, warm = (
        python("-c", program, env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}) for _ in range(2)
    )
    assert (cold.stderr.count("is compiling"), warm.stderr) == (1, "")


def test_the_example(service, client, frame, tmp_path):
    frame.rename(columns={"x": "Flow (Veh/5 Minutes)", "y": "Speed (mph)"}).to_csv(tmp_path / "loop.csv")
    said = python(ROOT / "examples/loop_detector.py", "loop.csv", service.url, cwd=tmp_path).stdout
    assert said.endswith("is now in the mode 'usual'\n")
    assert (tmp_path / "loop.png").stat().st_size > 10_000
    assert client.stream("loop").current()["seq"] == 900
