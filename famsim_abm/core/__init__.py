"""What every other part shares: codes, dates, ids, keyed draws, events and errors."""
