"""Do its other signals show wear?

It watches for signs of wear that the life model cannot see, and keeps their trend for a part's whole life.
"""
