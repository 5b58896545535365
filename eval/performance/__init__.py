"""Speed, accuracy and memory."""
