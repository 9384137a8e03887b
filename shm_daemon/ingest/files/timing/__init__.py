"""When each value of a file was measured.

`clocks` finds each signal's time, `times` reads it with `scales` and `spellings`, and `joining` aligns the signals.
"""
