"""Files whose rows belong to several series, which a label tells apart: a tag, a screw or a line.

`selecting` keeps the rows that were asked for, `tags` makes a column of each tag, and `labels` finds what is mixed.
"""
