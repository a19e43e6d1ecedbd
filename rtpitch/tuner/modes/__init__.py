"""What each mode reads, and when a reading is fresh, held or over."""
