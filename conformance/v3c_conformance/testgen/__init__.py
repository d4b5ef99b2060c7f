"""Named generators of small test streams: legal ones, and one for each rule that breaks it."""
