"""Vector tables, result tables and the small files beside the trees."""
