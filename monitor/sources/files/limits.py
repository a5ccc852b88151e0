"""The sizes past which a file is refused."""

MAX_LINE_BYTES = 1 << 20
MAX_COLUMNS = 10_000
MAX_SERIES = 1_000_000
MAX_NESTING = 16
MAX_PIPED_BYTES = 4 << 30  # a pipe is copied to disk, and may never end
MAX_JSON_ARRAY_BYTES = 64 << 20  # for any file that is a single JSON value
MAX_WORKBOOK_BYTES = 512 << 20  # once unpacked; also for a Stata file and a zip's table
MAX_CELLS = 50_000_000  # of a sheet or a JSON document, where an empty cell takes no bytes
MAX_CONVERSION_BYTES = 2 << 30
MAX_CONVERSION_SECONDS = 300
MAX_GRID_VALUES = 2_000_000  # a year-by-month grid is sorted in memory
MAX_VALUES_IN_MEMORY = 20_000_000  # for the commands that need a whole series at once
