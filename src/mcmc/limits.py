"""Limits on input, well above real use, so that a slip is refused at once instead of hanging.

docs/limits.md lists them, and a test holds it to these values.
"""

FORMULA_CHARACTERS = 100_000
FORMULA_DEPTH = 200
DEFINITION_DEPTH = 300  # the rules on a graph recurse, and Python's stack has 1,000 frames
FORMULA_TERMS = 10_000
ARRAY_ELEMENTS = 50_000_000

DIMENSION = 100_000
ADAPTIVE_DIMENSION = 500  # a covariance and its factor for each replicate
TREE_DEPTH = 20  # a million gradients for one draw
TEMPERATURES = 1_000
STAGES = 10_000  # of sequential Monte Carlo
BOARD_SIZE = 1_000
EXACT_BOARD_SIZE = 25  # the transfer matrix almost doubles in time and memory with each column

STUDY_FILE_BYTES = 5_000_000
STUDY_FILE_DEPTH = 40
STUDY_FILE_VALUES = 100_000  # that aliases add
CELLS = 20_000
LENGTHS = 200
QUANTITIES = 20_000
RESULT_ROWS = 50_000_000
STEPS = 10**15  # of one replicate; counts stay exact in a float64
STUDY_STEPS = 10**16  # of all replicates of all cells: years of one core
DAYS = 365  # of sampling on one machine
JOBS = 100_000  # of a study; with more work than that, each is longer

START_TRIES = 1_000
PRIOR_TRIES = 20_000  # for a true value within its constraints
REJECTION_TRIES = 1_000_000  # for one draw
STORED_SHARE = 0.5  # of the memory that is free, for draws that are kept
