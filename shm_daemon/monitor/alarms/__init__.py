"""Who must be told?

It checks limits, runs each alarm's life cycle, gathers alarms into incidents, and queues the notifications.
"""
