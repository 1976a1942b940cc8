import os
import sys
from functools import partial

import pytest

from svgmrf.report.drawing import share_out


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")
def test_each_task_is_done_once_and_one_whose_process_dies_is_done_again(tmp_path):
    parent, (wait, signal) = os.getpid(), os.pipe()

    def task(number):
        if os.getpid() != parent:
            os.write(signal, b"x" * 5)
            os._exit(9)
        os.read(wait, 1)
        with (tmp_path / "done").open("a") as file:
            file.write(str(number))

    share_out([partial(task, number) for number in range(5)], processes=2)
    assert sorted((tmp_path / "done").read_text()) == list("01234")


def test_a_tasks_error_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        share_out([lambda: None, lambda: 1 / 0, lambda: None], processes=3)
