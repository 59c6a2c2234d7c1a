"""Read a study: its data, its sample sheet, and the terms of its design."""
