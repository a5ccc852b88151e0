"""The sizes past which a file is refused."""

MAX_LINE_BYTES = 1 << 20
MAX_COLUMNS = 10_000
MAX_SERIES = 1_000_000
MAX_NESTING = 16
MAX_PIPED_BYTES = 4 << 30  # a pipe is copied to disk, and may never end
MAX_JSON_ARRAY_BYTES = 64 << 20
MAX_WORKBOOK_BYTES = 512 << 20  # once unpacked
MAX_VALUES_IN_MEMORY = 20_000_000  # for the commands that need a whole series at once
