"""Makes a graph that was written for gpt open in Graph Builder too.

Graph Builder needs a Read and a Write node, and with those gpt ignores -Ssource and -t. But only
gpt fills in variables, and it fills in ${sourceProducts} with nothing. So that variable, put
between two dashes, opens or closes a comment for gpt alone. The tags that gpt then sees wrap each
such node in an element that it passes over.
"""

import re
from xml.etree import ElementTree

from raystrip.snap.descriptor import EARLIER, SOURCE

_DASHES = "-${sourceProducts}-"
_NOTE = "<!-- Only gpt sees what lies between two marks with sourceProducts. Leave them in. -->"
_READERS = {SOURCE: "Read", EARLIER: "ReadBefore"}
_SOURCE = re.compile(r"<(\w+)>\$\{(" + "|".join(_READERS) + r")\}</\1>")
# Its form drops the shadow mask, and fixes the UTM zone before there is a source. Under the name
# of its class the operator gets SNAP's plain form, which passes on what the graph says.
_TERRAIN = (
    "<operator>Terrain-Correction<",
    "<operator>eu.esa.sar.sar.gpf.geometric.RangeDopplerGeocodingOp$Spi<",
)


def for_both(graph: str) -> str:
    last = ElementTree.fromstring(graph).findall("node")[-1].attrib["id"]
    used = {variable for _, variable in _SOURCE.findall(graph)}
    read = "".join(
        _node(name, "Read", "") for variable, name in _READERS.items() if variable in used
    )
    write = _node("Write", "Write", f'<sourceProduct refid="{last}"/>')
    graph = _SOURCE.sub(lambda given: _from_read(*given.groups()), graph)
    graph = graph.replace(*_TERRAIN)
    graph = graph.replace("</version>", f"</version>\n  {_NOTE}\n{read.rstrip()}")
    return graph.replace("</graph>", f"{write}</graph>")


def _in_gpt(tags: str) -> str:
    return f"<!-- {_DASHES}>{tags}<!{_DASHES} -->"


def _from_read(tag: str, variable: str) -> str:
    opening, closing = _in_gpt(f"<{tag}>${{{variable}}}"), _in_gpt(f"</{tag}>")
    return f'\n      {opening}\n      <{tag} refid="{_READERS[variable]}"/>\n      {closing}\n    '


def _node(name: str, operator: str, sources: str) -> str:
    lines = (
        _in_gpt(f'<applicationData id="{name}">'),
        f'<node id="{name}">',
        f"  <operator>{operator}</operator><sources>{sources}</sources><parameters/>",
        "</node>",
        _in_gpt("</applicationData>"),
    )
    return "".join(f"  {line}\n" for line in lines)
