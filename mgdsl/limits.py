"""How large an input may be. Each limit is well above real use; docs/limits.md lists them."""

_MB = 2**20

SOURCE_BYTES = 16 * _MB  # one .mgp file
DATA_BYTES = 256 * _MB  # one table or feeder file, and a workbook once unpacked
TABLE_CELLS = 20_000_000
FEEDER_FILES = 20_000  # the files that one OpenDSS script may name, counting repeats
FEEDER_SECONDS = 600  # for the OpenDSS engine
NESTING = 100  # of expressions, and of files that name files

SET_MEMBERS = 5_000_000
LOOP_ITERATIONS = 50_000_000
MODEL_BLOCKS = 100_000  # the entries of one indexed block
MODEL_ROWS = 10_000_000
MODEL_COLUMNS = 10_000_000
MODEL_NONZEROS = 50_000_000
