"""From a detector's CSV file to a picture, and then to a served model.

    python examples/loop_detector.py loop.csv http://127.0.0.1:8000

The file needs a header, a time in its first column, and the measurements in the others.
"""

import os
import sys
from pathlib import Path

import pandas as pd

import modewatch

path, url = Path(sys.argv[1]), sys.argv[2]
frame = pd.read_csv(path, index_col=0, parse_dates=True)
past, latest = frame.iloc[:-100], frame.iloc[-100:]

stream = modewatch.Stream(path.stem)
answers = stream.learn(past)
print(past.join(answers[["cluster", "name", "probability"]]).tail(), stream, sep="\n\n")

usual = max(stream.modes(), key=lambda mode: mode["weight"])
stream.rename(usual["id"], "usual")
stream.take_baseline()
hours = stream.totals("day").to_frame().groupby("name")["seconds"].sum() / 3600
print("\nHours in each mode", hours.round(1).to_string(), sep="\n")
stream.plot(f"{path.stem}.png")

with modewatch.Client(url, os.environ.get("MODEWATCH_TOKEN")) as client:
    served = client.stream(path.stem)
    served.restore(stream)
    served.learn(latest)
    print(f"\n{served} is now in the mode {served.current()['name']!r}")
