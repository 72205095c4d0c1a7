"""How much an upload may hold. Ten institutes with a full table of distances fit well inside."""

from solver import files

MAX_FILES = 20
MAX_MB = 40
MAX_UNPACKED_MB = 200
MAX_SHEETS = 100
MAX_ROWS = 25_000
MAX_COLUMNS = 2_500
MAX_CELLS = 4_000_000
MAX_PUPILS = files.MAX_PUPILS
MAX_ASSISTANTS = files.MAX_ASSISTANTS
MAX_LIST_ENTRIES = 100

MB = 1_000_000
