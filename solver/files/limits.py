"""The names of the formats, and the most that a file may hold."""

PROBLEM_FORMAT = "taarp-problem/1"
CLOCK_PROBLEM_FORMAT = "taarp-problem/2"
WEEK_PROBLEM_FORMAT = "taarp-problem/3"
PLAN_FORMAT = "taarp-plan/1"

MAX_PUPILS = 6_000
MAX_ASSISTANTS = 600
MAX_LOCATIONS = MAX_PUPILS + MAX_ASSISTANTS
MAX_DAYS = 7
MAX_VISITS = 1_000
MAX_HOURS = 100_000
MAX_DISTANCE_M = 1_000_000_000
MAX_FILE_BYTES = 500_000_000
MAX_TIME_S = 1_000_000_000
MAX_SECONDS_PER_KM = 1_000_000
MAX_WINDOWS = 300
MAX_MEETINGS = 2_000
MAX_MODES = 8
# The largest whole number that every JSON reader keeps exact.
MAX_WHOLE = 2**53
