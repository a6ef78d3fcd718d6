"""Text, numbers, tables and vector files, as people and programs really write them."""
