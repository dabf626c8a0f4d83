from tropcli.arrays import Floats

PANEL_WIDTH: int

def panel_distances(x: Floats, panels: Floats, out: Floats, max_lanes: int = 8) -> None: ...
