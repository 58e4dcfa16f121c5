"""Reading what users bring, and writing output whole or not at all."""
