"""Networks: their readers, the data sets, splits and synthetic recipes."""
