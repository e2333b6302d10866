"""How large a data set may be. docs/data.md states these numbers."""

MAX_BYTES = 512 * 2**20  # of a file, and of its content once decompressed
MAX_INDEX = 10_000_000  # of a feature in a sparse file
MAX_VALUES = 50_000_000  # the cells of a dense table, or the stored entries of a sparse one
