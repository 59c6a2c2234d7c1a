"""Working models. They see only the masked data."""
