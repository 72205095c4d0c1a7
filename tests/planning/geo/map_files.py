"""Made-up OpenStreetMap files."""

from xml.sax.saxutils import quoteattr

from planning.geo.map_preparing import prepare
from planning.geo.road_map import PreparedMap
from tests.planning.geo.servers import crossing


class MapFile:
    """Ways that pass the same point share a node."""

    def __init__(self):
        self._nodes, self._ways, self._relations = {}, [], []

    def node(self, point, **tags):
        self._nodes.setdefault(point, (len(self._nodes) + 1, {}))[1].update(tags)
        return self._nodes[point][0]

    def way(self, *points, **tags):
        refs = "".join(f'<nd ref="{self.node(point)}"/>' for point in points)
        self._ways.append(f'<way id="{len(self._ways) + 1}" version="1">{refs}{_tags(tags)}</way>')
        return len(self._ways)

    def road(self, *cells, highway="residential", **tags):
        self.way(*(crossing(*cell) for cell in cells), highway=highway, **tags)
        return self

    def house(self, point, street, number, postcode=None):
        self.node(point, addr__street=street, addr__housenumber=number, addr__postcode=postcode)

    def border(self, postcode, *points):
        halves = (self.way(*points[:2]), self.way(points[0], *points[:0:-1]))
        members = "".join(f'<member type="way" ref="{id_}" role="outer"/>' for id_ in halves)
        tags = _tags({"type": "boundary", "boundary": "postal_code", "postal_code": postcode})
        self._relations.append(f'<relation id="{len(self._relations) + 1}" version="1">{members}{tags}</relation>')

    def content(self):
        nodes = [
            f'<node id="{id_}" version="1" lat="{lat}" lon="{lon}">{_tags(tags)}</node>'
            for (lat, lon), (id_, tags) in self._nodes.items()
        ]
        return "\n".join(['<osm version="0.6">', *nodes, *self._ways, *self._relations, "</osm>"]).encode()

    def prepared(self, folder):
        return prepared_from(self.content(), folder)


def prepared_from(content, folder):
    (folder / "file").write_bytes(content)
    prepare(folder / "file", folder / "prepared")
    return PreparedMap(folder / "prepared")


def town(**short_cut):
    """Around the small world's west school: a U of roads, whose open side is a cycle path."""
    file = MapFile()
    south_west, north_west, north_east, south_east = (50.92, 4.42), (50.93, 4.42), (50.93, 4.43), (50.92, 4.43)
    file.way((50.92, 4.41), south_west, north_west, highway="primary", name="Veldweg")
    file.way(north_west, north_east, south_east, highway="residential", name="Schoolstraat")
    file.way(south_west, south_east, **short_cut or {"highway": "cycleway"})
    file.house((50.9201, 4.4301), "Schoolstraat", "7", "1800")
    file.house((50.9301, 4.425), "Schoolstraat", "9", "1800")
    return file


def _tags(tags):
    """Two underscores stand for a colon."""
    return "".join(f'<tag k="{key.replace("__", ":")}" v={quoteattr(value)}/>' for key, value in tags.items() if value)
