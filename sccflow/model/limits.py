"""The largest input that sccflow takes. docs/files.md states each figure."""

CHARGES = 10_000
STAGES = 32
MACHINES_PER_STAGE = 64
LADLES = 1_000
DOWNTIMES = 10_000
REPEATS = 64  # of one machine's downtime
SHIFTS = 64
RESOURCES = 64
USES = 64  # of one resource
OPERATIONS = CHARGES * STAGES  # that are pinned, begun or published
FAMILIES = 1_000
ORDERINGS = 100_000  # names under `after`, of all casts together
SAMPLES = 10_000  # of a stage's deviations, and of the lengths of its stops
NOTES = 200  # on one charge
NAME_LENGTH = 200
NOTE_LENGTH = 2_000

SHORTEST = 0.001  # of an operation, in minutes; far above the checker's tolerance
LONGEST = 100_000  # of an operation, a setup or a transport: ten weeks
LATEST = 10_000_000  # of a due date or other moment: 19 years
AMOUNT = 1_000_000  # of an energy rate, a demand or a supply

FILE_BYTES = 20 * 2**20
SCHEDULE_BYTES = 64 * 2**20  # a schedule has a row for each operation
DEPTH = 20
JSON_COLLECTIONS = 500_000
YAML_VALUES = 600_000
COLUMNS = 2_500
CELLS = 10_000_000
WORKBOOK_BYTES = 50 * 2**20  # unpacked
WORKBOOK_CELLS = 400_000
WORKBOOK_AREA = 2_000_000  # with the gaps between cells and rows
WORKBOOK_TEXTS = 100_000
SHEET_ROWS = 2**20  # with the empty ones
