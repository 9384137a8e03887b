"""What is left, and by when must we act?

It turns wear into remaining life.
"""
