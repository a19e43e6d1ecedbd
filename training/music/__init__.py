"""What is played, and how."""
