"""The `cellfree-gym` command: parsing and printing only."""
