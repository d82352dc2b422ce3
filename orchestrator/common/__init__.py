"""What every part may use. It imports no other part."""
