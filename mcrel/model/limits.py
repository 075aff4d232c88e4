"""The most that a model may ask for. All are far above real use, and docs/formats.md lists them."""

FILE_BYTES = 64 * 2**20
INCLUDES = 1_000  # files, which count towards the size of the file that includes them
WORKBOOK_CELLS = 5_000_000  # that a sheet spans, or that merged ranges cover
NESTING = 150  # of YAML and JSON collections, and of XML elements
# The values that YAML aliases stand for, in all: a base, more for each value that is written out, and a cap.
ALIAS_BASE = 200_000
ALIAS_PER_VALUE = 100
ALIAS_CAP = 5_000_000
COUNT = 100_000
UNITS = 1_000_000
CONNECTIONS = 3_000_000  # entries of lists of names and network links, with counts expanded
ERLANG_PHASES = 10_000
SHOCKS = 1_024  # of one common-cause group; each subset of two members or more has one
PATH_LENGTH = 100  # the forks, named branches and links on one path of an event tree
EVENT_TREE_STEPS = 1_000_000  # on all paths, with branches and links unfolded
NAME_LENGTH = 500
EXPRESSION_LENGTH = 1_000
SMALLEST = 1e-300  # of the numbers other than 0
