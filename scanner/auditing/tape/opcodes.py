"""The instructions. Each is five integers: an opcode, the slot of its result, and up to three arguments."""

INPUT = -1  # no instruction: a state, a parameter, the time or a number
ADD, MULTIPLY, DIVIDE, POWER, EXP, EXPM1, LOG, LOG1P, SIN, COS, ATAN2, ERF, FLOOR = range(13)
POSITIVE = 13  # 1 if a > 0, else 0
BLEND = 14  # a*b + (1 - a)*c, without the side that has no weight
PULSE = 15  # exp, but zero where a float would be: the far tail of a pulse in time is too steep to follow

NO_SLOT = -1
INSTRUCTION_SIZE = 5
# The first slots. The states follow, then the parameters.
TIME_SLOT, WIDTH_SLOT, FIRST_STATE_SLOT = range(3)
