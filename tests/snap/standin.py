"""As much of jpy and SNAP as the operator uses, refusing what the real ones get silently wrong."""

import functools
import threading
from types import SimpleNamespace

import numpy as np
import pyproj
import shapely

UTM = (10.0, 0.0, 500_000.0, 0.0, -10.0, 5_000_000.0)
state = SimpleNamespace(phase="", on_event_thread=False)


def java_method(method):
    @functools.wraps(method)
    def call(*arguments):
        assert threading.current_thread() is threading.main_thread(), "gpt would never exit"
        assert not any(isinstance(a, np.generic) for a in arguments), "jpy takes no NumPy scalar"
        return method(*arguments)

    return call


class Bean:
    """Turns getX, isX and setX into the attribute X."""

    def __getattr__(self, name):
        if name.startswith("set"):
            return java_method(lambda value: setattr(self, name[3:], value))
        if name.startswith(("get", "is")):
            return lambda: self.__dict__[name.removeprefix("get").removeprefix("is")]
        raise AttributeError(name)


def bean(**values):
    made = Bean()
    made.__dict__.update(values)
    return made


class Group(dict):
    def add(self, node):
        assert node.Name not in self, f"{node.Name} is taken"
        self[node.Name] = node

    contains = dict.__contains__

    def getNodeNames(self):
        return list(self)


class NodeGroup(Group):
    def add(self, node):
        node.shown = list(node.features)  # Desktop's table does not follow later changes
        super().add(node)


class Band(Bean):
    def __init__(self, name, values, unit="intensity", nodata=None, valid=None):
        self.Name, self.Unit, self.values, self._valid = name, unit, values, valid
        self.RasterHeight, self.RasterWidth = values.shape
        self.DataType, self.ValidPixelExpression = values.dtype.name, valid is not None and "flags"
        self.NoDataValueUsed = nodata is not None
        self.NoDataValue = self.GeophysicalNoDataValue = nodata or 0.0
        self.image = None
        self.Product = bean(ProductReader=None)
        self.ProductReader, self.ProductReaderDirectlyUsable = None, False
        self.SourceImage = bean(getImage=lambda level: None)

    def _block(self, array, x, y, width, height, out):
        assert state.phase != "computeTile", "reading here can deadlock two Python operators"
        assert 0 <= x <= self.RasterWidth - width and 0 <= y <= self.RasterHeight - height
        assert out.flags.c_contiguous
        out[:] = array[y : y + height, x : x + width]

    @java_method
    def readPixels(self, *block):
        self._block(self.values, *block)

    @java_method
    def readValidMask(self, *block):
        valid = (self.values != self.NoDataValue) | (not self.NoDataValueUsed)
        self._block(valid if self._valid is None else valid & self._valid, *block)

    def setSourceImage(self, image):
        assert state.phase == "initialize", "Merge would write zeros"
        assert image.dtype == self.DataType
        self.image = image


class MetadataElement(dict):
    def __init__(self, name):
        self.Name = name

    addElement, containsElement, setAttributeString = Group.add, dict.__contains__, dict.__setitem__


class Product(Bean):
    def __init__(self, name, kind, width, height):
        self.Name, self.ProductType, self.SceneCRS, self.SceneGeoCoding = name, kind, None, None
        self.SceneRasterWidth, self.SceneRasterHeight = width, height
        self.bands, self.VectorDataGroup, self.IndexCodingGroup = Group(), NodeGroup(), Group()
        self.MetadataRoot, self.grids = MetadataElement("metadata"), Group()

    def getTiePointGrid(self, name):
        return self.grids.get(name)

    def getBands(self):
        return list(self.bands.values())

    def getBandNames(self):
        return list(self.bands)

    def addBand(self, name, kind):
        shape = self.SceneRasterHeight, self.SceneRasterWidth
        self.bands.add(Band(name, np.zeros(shape, kind), None))
        return self.bands[name]

    def containsRasterDataNode(self, name):
        return name in self.bands

    @staticmethod
    def findImageToModelTransform(coding):
        names = ("ScaleX", "ShearX", "TranslateX", "ShearY", "ScaleY", "TranslateY")
        numbers = vars(coding or Bean()).get("transform", (1.0, 0.0, 0.0, 0.0, 1.0, 0.0))
        return bean(**dict(zip(names, numbers, strict=True)))


class ProductUtils:
    @staticmethod
    def copyBand(name, source, target, with_image):
        target.bands.add(source.bands[name])

    @staticmethod
    def copyProductNodes(source, target):
        target.SceneGeoCoding = source.SceneGeoCoding
        target.MetadataRoot.update(source.MetadataRoot)
        target.VectorDataGroup.update(source.VectorDataGroup)


class TiePointGeoCoding(Bean):
    def canGetGeoPos(self):
        return True


class SimpleFeature(dict):
    def getDefaultGeometry(self):
        return SimpleNamespace(toString=lambda: self["geometry"].wkt)

    def getID(self):
        return self["id"]

    def getFeatureType(self):
        names = [bean(LocalName=name) for name in self if name != "id"]
        return bean(AttributeCount=len(names), getDescriptor=names.__getitem__)

    getAttribute = dict.get


class VectorDataNode(Bean):
    def __init__(self, name, feature_type, features=()):
        self.Name, self.features, self.FeatureCollection = name, list(features), self

    def addAll(self, features):
        by_id = {feature["id"]: feature for feature in features}
        self.features += [by_id[key] for key in sorted(by_id)]

    def toArray(self):
        return self.features


class SimpleFeatureTypeBuilder(Bean):
    def __init__(self):
        self.columns = {}

    def add(self, name, kind):
        self.columns[name] = kind

    def buildFeatureType(self):
        assert self.Name.startswith("org.esa.snap"), "SNAP's reader would rename the type"
        assert self.columns["geometry"] is shapely.Geometry, "Subset would corrupt a Polygon"
        return self.columns


class SimpleFeatureBuilder:
    def __init__(self, columns):
        self._columns, self._values = columns, {}

    @java_method
    def set(self, name, value):
        assert value is None or isinstance(value, self._columns[name])
        assert not (isinstance(value, str) and "\n" in value), "SNAP's CSV does not escape this"
        self._values[name] = value

    def buildFeature(self, key):
        values, self._values = self._values, {}
        return SimpleFeature(values, id=key)


class ArrayList(list):
    add = list.append


def _samples(kinds, samples):
    assert samples.dtype in kinds and samples.ndim == 1, "other types are written as zeros"
    return samples.copy()


_TYPES = {
    "Boolean": SimpleNamespace(jclass=bool, getBoolean=lambda name: False),
    "Double": SimpleNamespace(jclass=float),
    "Integer": SimpleNamespace(jclass=int),
    "String": SimpleNamespace(jclass=str),
    "Geometry": SimpleNamespace(jclass=shapely.Geometry),
    "FilterBand": type("FilterBand", (Band,), {}),
    "VirtualBand": type("VirtualBand", (Band,), {}),
    **{
        name: type(name, (), {})  # every band here is a stored one
        for name in (
            "AbstractProductBuilder",
            "BandOpImage",
            "OperatorImage",
            "OperatorProductReader",
        )
    },
    "Color": SimpleNamespace(decode=str),
    "ColorPaletteDef": dict,
    "ColorPaletteDef$Point": lambda sample, colour, label="": (sample, colour),
    "ImageInfo": dict,
    "IndexCoding": lambda name: bean(Name=name, addIndex=lambda *entry: None),
    "ImageUtils": SimpleNamespace(createRenderedImage=lambda w, h, data: data.reshape(h, w)),
    "PixelPos": lambda x, y: (x, y),
    "ProductData": SimpleNamespace(
        TYPE_INT8="int8",
        TYPE_UINT8="uint8",
        TYPE_FLOAT32="float32",
        createUnsignedInstance=functools.partial(_samples, [np.uint8]),
        createInstance=functools.partial(_samples, [np.float32, np.int8]),
        getTypeString=str,
    ),
    "SwingUtilities": SimpleNamespace(isEventDispatchThread=lambda: state.on_event_thread),
    "WKBReader": lambda: SimpleNamespace(read=shapely.from_wkb),
}


def get_type(full_name):
    name = full_name.rpartition(".")[2]
    return _TYPES.get(name) or globals()[name]


def cast(value, java_type):
    return value if isinstance(value, java_type) else None


def map_coding():
    crs = SimpleNamespace(toString=pyproj.CRS.from_epsg(32633).to_wkt)
    return bean(transform=UTM, MapCRS=crs, canGetGeoPos=lambda: True)


def monitor(cancelled=False):
    steps = []
    return SimpleNamespace(
        beginTask=lambda name, total: None,
        worked=java_method(steps.append),
        isCanceled=lambda: cancelled,
        done=lambda: None,
        steps=steps,
    )


class Context:
    """Drives an operator through SNAP's life cycle."""

    def __init__(self, operator, source, **parameters):
        """`source` is a product, or several by their ids."""
        self.sources = source if isinstance(source, dict) else {"sourceProduct": source}
        self.operator, self.getParameter = operator, parameters.get
        self.target, self.log = None, []

    def getSourceProduct(self, name):
        return self.sources.get(name)

    def getSourceProducts(self):
        return list(filter(None, dict.fromkeys(self.sources.values())))

    def setTargetProduct(self, product):
        self.target = product

    def getLogger(self):
        levels = ("info", "warning", "severe")
        return SimpleNamespace(**{level: functools.partial(self._note, level) for level in levels})

    def _note(self, level, line):
        self.log.append((level, line))

    def run(self, phase, *arguments):
        state.phase = phase
        getattr(self.operator, phase)(*(arguments if phase == "doExecute" else (self, *arguments)))
        return self

    def tile(self, x, y, width, height, band="water_mask"):
        tile = bean(MinX=x, MinY=y, Width=width, Height=height)
        self.run("computeTile", self.target.bands[band], tile)
        return tile.RawSamples.reshape(height, width)
