"""Sending the outbox's messages, by e-mail and by webhook."""

TIMEOUT_SECONDS = 10
"""For each step of a conversation with a receiver."""
