"""One run or many, from the start to the result."""
