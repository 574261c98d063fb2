"""An objective that waits, so that more ranks than cores can be timed."""

import time


def cost(x):
    time.sleep(0.02)
    return (x * x).sum()
