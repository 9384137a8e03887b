"""The SQLite state, its outbox, snapshots and migrations."""
