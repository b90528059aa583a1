"""How large a model may be. Each limit is far above real use, and is checked before the work it bounds."""

from scanner.codes import MAX_OUTPUTS, MAX_STATES

FILE_BYTES = 1_000_000
EXPRESSION_LENGTH = 20_000
NAME_LENGTH = 64
NUMBER_LENGTH = 100
NESTING = 60
# Numbers, names and operations, once definitions and user functions are written out.
EXPRESSION_TERMS = 20_000
MODEL_TERMS = 300_000
EXPONENT = 1_000
STEPS_IN_CONDITION = 4
STATES = MAX_STATES
OUTPUTS = MAX_OUTPUTS
DELAYS = 60  # pairs of a state and a lag
EVENTS = 60
PARAMETERS = 10_000
DEFINITIONS = 5_000
WORD_LENGTH = 200  # names run together in a plain text model
MISTAKES = 50  # reported in one run
REPEATED_MISTAKES = 500
STATEMENTS = 20_000  # of a plain text model: room for all its names
