"""Recorded files in, samples in SI out.

`formats` picks a reader, which gives a table. `series` sorts its rows by their labels, `columns` finds the signals and
their units, and `timing` their times. `file_reader` takes one file through these steps, and `record` joins the files.
"""
