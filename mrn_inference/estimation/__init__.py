"""From tracks to an estimate. Nothing here does I/O or sees the truth."""
