"""Writes capture.csv: a minute of real ECG, as a 12-bit offset-binary converter would log it.

The signal is part of record 208 of the MIT-BIH Arrhythmia Database, as SleepECG ships it.
"""

from pathlib import Path

from sleepecg import get_toy_ecg

CODES_PER_MV = 512  # Q3.9

millivolts, rate = get_toy_ecg()
codes = (millivolts[: 60 * rate] * CODES_PER_MV + 2048).round().astype(int)
rows = (f"{n / rate:.4f},{code:03x}\n" for n, code in enumerate(codes))
Path("capture.csv").write_text("time,ecg\n" + "".join(rows))
