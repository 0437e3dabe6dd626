"""What is sent to others: messages that wake workers, and webhooks."""
