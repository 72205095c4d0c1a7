"""Python runs this file when a program starts that has this folder on its path. It then shares the tests' clock."""

import os
import time

import time_machine

time_machine.travel(time.time() + float(os.environ["TAARP_TEST_CLOCK_SHIFT"])).start()
# The clock starts to tick when it is first read.
time.time()
