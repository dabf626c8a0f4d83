"""``trop report``: the results of several methods on one HTML page."""
