"""The likeliest missing links of a user's network, how far to trust them, and why."""
