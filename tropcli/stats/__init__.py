"""Statistics on plain arrays. They know no trees."""
