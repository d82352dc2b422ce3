"""Containers made with bubblewrap, which needs no daemon and no root."""
