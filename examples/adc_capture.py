"""Writes two minutes of real ECG, as a 12-bit offset-binary converter would log them.

capture.csv has the first minute. lossy.csv has the second, from a link that loses packets.
The signal is part of record 208 of the MIT-BIH Arrhythmia Database, as SleepECG ships it.
"""

from pathlib import Path

import numpy as np
from sleepecg import get_toy_ecg

CODES_PER_MV = 512  # Q3.9
PACKET, LOST_SHARE = 14, 0.05


def log(name, millivolts, lost):
    codes = (millivolts * CODES_PER_MV + 2048).round().astype(int)
    cells = ("" if gone else f"{code:03x}" for code, gone in zip(codes, lost, strict=False))
    rows = (f"{n / rate:.4f},{cell}\n" for n, cell in enumerate(cells))
    Path(name).write_text("time,ecg\n" + "".join(rows))


ecg, rate = get_toy_ecg()
minute = 60 * rate
lost_packets = np.random.default_rng(0).random(minute // PACKET + 1) < LOST_SHARE
log("capture.csv", ecg[:minute], np.zeros(minute, bool))
log("lossy.csv", ecg[minute : 2 * minute], lost_packets.repeat(PACKET))
