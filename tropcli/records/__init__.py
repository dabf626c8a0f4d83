"""What reading hands to preparation: the records, and the options and recipes for them."""
