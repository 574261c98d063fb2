"""The live display, as a terminal of 80 columns would show it."""

import contextlib
import os
import pty
import subprocess
import sys
import termios

import pyte
import pytest

MODEL = """
import time
calls = 0
def cost(x):
    global calls
    calls += 1
    if calls == 100:
        print("a word from the objective")
    time.sleep(0.01)
    return (x * x).sum()
"""


@pytest.mark.parametrize("ranks", ["1", "2"])
def test_it_redraws_in_place_below_what_is_printed_and_leaves_only_the_summary(tmp_path, ranks):
    (tmp_path / "model.py").write_text(MODEL)
    words = [
        "run",
        "model.py:cost",
        "--bounds=-5:5",
        "--dim",
        "30",
        "--islands",
        "2",
        "--max-time",
        "2.5",
        "-n",
        ranks,
    ]
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (40, 80))
    screen, pictures = pyte.Screen(80, 40), []
    stream, ends = pyte.ByteStream(screen), dict.fromkeys(("stdin", "stdout", "stderr"), theirs)
    environment = os.environ | {"TERM": "xterm"}
    command = ["timeout", "--foreground", "-k", "5", "60", sys.executable, "-m", "islands", *words]
    with subprocess.Popen(command, cwd=tmp_path, env=environment, start_new_session=True, **ends) as job:
        os.close(theirs)
        with contextlib.suppress(OSError):  # which is how a terminal says that it is closed
            while data := os.read(ours, 65536):
                stream.feed(data)
                pictures.append("\n".join(line.rstrip() for line in screen.display))
    os.close(ours)
    live = [picture for picture in pictures if " left" in picture]
    assert job.returncode == 0 and live and all(picture.count(" left") == 1 for picture in live)
    assert any("━" in picture and "a second" in picture and "\n     1 " in picture for picture in live)
    assert pictures[-1].startswith("a word from the objective\n" * int(ranks) + "problem  model.py:cost")
    assert " left" not in pictures[-1] and not screen.cursor.hidden
