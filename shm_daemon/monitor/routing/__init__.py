"""Whose message is this?

It decodes a message by its topic, and hands the content to the components that the topic feeds.
It also keeps track of how they fare, for whoever wires up a publisher.
"""
