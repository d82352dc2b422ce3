"""What a method's score rests on, and how methods compare."""
