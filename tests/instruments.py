"""Small files in the formats of instruments, written from the formats' own descriptions."""

import struct
from pathlib import Path

import imagecodecs
import mrcfile
import nibabel
import numpy as np
import pydicom

STACK = np.random.default_rng(0).poisson(200, (2, 3, 12, 20)).astype("<u2")  # C, Z, Y, X

_CZI_XML = """<ImageDocument><Metadata><Information><Image>
<ObjectiveSettings><RefractiveIndex>1.33</RefractiveIndex></ObjectiveSettings><Dimensions><Channels>
<Channel Name="DAPI"><EmissionWavelength>460</EmissionWavelength><Color>#FF0000FF</Color>
<AcquisitionMode>LaserScanningConfocalMicroscopy</AcquisitionMode>
<PinholeSizeAiry>1.2</PinholeSizeAiry></Channel>
<Channel Name="GFP"><DetectionWavelength><Ranges>500-540</Ranges></DetectionWavelength>
<Color>#FF00FF00</Color><PinholeSizeAiry>0.9</PinholeSizeAiry></Channel></Channels>
<S><Scenes><Scene Index="0" Name="A1"/><Scene Index="1" Name="B2">
<CenterPosition>100.95,200.55</CenterPosition></Scene></Scenes></S></Dimensions></Image>
<Instrument><Objectives><Objective><LensNA>1.2</LensNA></Objective></Objectives></Instrument>
</Information><Scaling><Items><Distance Id="X"><Value>1e-7</Value></Distance>
<Distance Id="Y"><Value>1e-7</Value></Distance><Distance Id="Z"><Value>3e-7</Value></Distance>
</Items></Scaling></Metadata></ImageDocument>"""

_LIF_STEP = """<ATLConfocalSettingDefinition><DetectorList><Detector Channel="{0}" IsActive="1"/>
<Detector Channel="9" IsActive="0"/></DetectorList><LaserLineSetting LaserLine="{1}"
IntensityDev="5"/><LaserLineSetting LaserLine="440" IntensityDev="0"/>
</ATLConfocalSettingDefinition>"""
_LIF_XML = f"""<LMSDataContainerHeader Version="2"><Element Name="project"><Children>
<Element Name="cells"><Data><Image><ImageDescription><Channels>
<ChannelDescription DataType="0" ChannelTag="0" Resolution="16" Min="0" Max="65535"
 NameOfMeasuredQuantity="" Unit=""
 LUTName="Blue" IsLUTInverted="0" BytesInc="0" BitInc="0"/>
<ChannelDescription DataType="0" ChannelTag="0" Resolution="16" Min="0" Max="65535"
 NameOfMeasuredQuantity="" Unit=""
 LUTName="Green" IsLUTInverted="0" BytesInc="1440" BitInc="0"/></Channels><Dimensions>
<DimensionDescription DimID="1" NumberOfElements="20" Origin="0" Length="1.9e-6" Unit="m"
 BitInc="0" BytesInc="2"/>
<DimensionDescription DimID="2" NumberOfElements="12" Origin="0" Length="1.1e-6" Unit="m"
 BitInc="0" BytesInc="40"/>
<DimensionDescription DimID="3" NumberOfElements="3" Origin="0" Length="-6e-7" Unit="m"
 BitInc="0" BytesInc="480"/>
<DimensionDescription DimID="10" NumberOfElements="2" Origin="0" Length="1" Unit=""
 BitInc="0" BytesInc="2880"/></Dimensions></ImageDescription>
<Attachment Name="TileScanInfo"><Tile PosX="0" PosY="0"/><Tile PosX="1e-4" PosY="2e-4"/>
</Attachment><Attachment Name="HardwareSetting"><ATLConfocalSettingDefinition
 NumericalAperture="1.2" RefractionIndex="1.33" PinholeAiry="1.2"><Spectro>
<MultiBand Channel="1" LeftWorld="440" RightWorld="480" DyeName="Leica/DAPI"/>
<MultiBand Channel="2" LeftWorld="500" RightWorld="540" DyeName="Leica/GFP"/></Spectro>
</ATLConfocalSettingDefinition><LDM_Block_Sequential><LDM_Block_Sequential_List>
{_LIF_STEP.format(1, 405)}{_LIF_STEP.format(2, 488)}</LDM_Block_Sequential_List>
</LDM_Block_Sequential></Attachment></Image></Data>
<Memory Size="5760" MemoryBlockID="MemBlock_1"/><Children/></Element></Children></Element>
</LMSDataContainerHeader>"""


def write_czi(path, *, is_compressed=False):
    """Two scenes, of STACK and of STACK + 1. Each plane is two tiles that overlap."""

    def segment(name, content):
        return struct.pack("<16sqq", name, len(content), len(content)) + content

    body, entries = b"", []
    for scene, channel, z, tile in np.ndindex(2, 2, 3, 2):
        pixels = (STACK[channel, z, :, 8 * tile :][:, :12] + np.uint16(scene)).tobytes()
        if is_compressed:
            pixels = b"\3\1\1" + imagecodecs.zstd_encode(pixels[::2] + pixels[1::2])
        sides = {"X": (8 * tile - 99 * scene, 12), "Y": (5, 12), "Z": (z, 1), "C": (channel, 1)}
        sides |= {"S": (scene, 1), "M": (tile, 1)}
        entry = struct.pack("<2siqiiB5xi", b"DV", 1, 544 + len(body), 0, 6 * is_compressed, 0, 6)
        for name, (start, size) in sides.items():
            entry += struct.pack("<4siifi", name.encode(), start, size, 0, size)
        entries.append(entry)
        head = struct.pack("<iiq", 0, 0, len(pixels)) + entry
        body += segment(b"ZISRAWSUBBLOCK", head.ljust(256, b"\0") + pixels)
    directory = segment(b"ZISRAWDIRECTORY", struct.pack("<i124x", len(entries)) + b"".join(entries))
    xml = segment(b"ZISRAWMETADATA", struct.pack("<i252x", len(_CZI_XML)) + _CZI_XML.encode())
    places = 544 + len(body), 544 + len(body) + len(directory)
    head = struct.pack("<ii40xiqqiq", 1, 0, 0, *places, 0, 0).ljust(512, b"\0")
    Path(path).write_bytes(segment(b"ZISRAWFILE", head) + body + directory + xml)


def write_lif(path):
    """A mosaic of STACK and STACK + 1, scanned in two steps."""
    xml, name = _LIF_XML.encode("utf-16-le"), "MemBlock_1".encode("utf-16-le")
    pixels = np.stack([STACK, STACK + 1]).tobytes()
    head = struct.pack("<IIBI", 0x70, len(xml) + 5, 0x2A, len(xml) // 2) + xml
    block = struct.pack("<IIBQBI", 0x70, len(name) + 14, 0x2A, len(pixels), 0x2A, len(name) // 2)
    Path(path).write_bytes(head + block + name + pixels)


def write_deltavision(path):
    """STACK, with a header for each plane."""
    head = bytearray(1024)
    struct.pack_into("<4i", head, 0, 20, 12, 6, 6)
    struct.pack_into("<3f", head, 40, 0.1, 0.1, 0.3)
    struct.pack_into("<ih", head, 92, 6 * 160, -16224)
    struct.pack_into("<2h", head, 128, 8, 32)
    struct.pack_into("<h", head, 162, 10003)
    struct.pack_into("<h", head, 180, 1)
    struct.pack_into("<3h", head, 196, 2, 460, 520)
    planes = np.zeros((2, 3, 40), "<f4")
    planes[..., 10:13], planes[..., 18] = (100, 200, 7), [[405], [488]]
    Path(path).write_bytes(head + planes.tobytes() + STACK.tobytes())


def write_mrc(path, data=STACK[0], **header):
    with mrcfile.new(path, data) as file:
        file.voxel_size = (2, 2, 5)
        for name, value in header.items():
            file.header[name] = value


def write_nifti(path):
    """The first channel, stored with a slope of 2 and an intercept of -5."""
    affine = np.diag([0.5, 0.5, 2, 1])
    affine[:3, 3] = 10, 20, 30
    image = nibabel.Nifti1Image(STACK[0].T, affine)
    image.header.set_slope_inter(2, -5)
    image.to_filename(path)


def dicom_slice(stored, z, **tags):
    dataset = pydicom.Dataset()
    dataset.SOPClassUID, dataset.SeriesInstanceUID = pydicom.uid.CTImageStorage, "1.2.3"
    dataset.Modality, dataset.PixelSpacing = "CT", [0.5, 0.25]
    dataset.ImageOrientationPatient, dataset.ImagePositionPatient = [1, 0, 0, 0, 1, 0], [10, 20, z]
    dataset.RescaleSlope, dataset.RescaleIntercept = 1, -1024
    dataset.set_pixel_data(stored.astype("i2"), "MONOCHROME2", 16)
    for name, value in tags.items():
        setattr(dataset, name, value)
    return dataset


def write_dicom(folder, **tags):
    """The first channel, in files whose names are not in the slices' order, with a padded row."""
    Path(folder).mkdir(exist_ok=True)
    for name, z in zip(("IM1", "IM2", "IM0"), range(3), strict=True):
        stored = np.where(np.arange(12)[:, None] == 0, -2000, STACK[0, z].astype(int))
        dataset = dicom_slice(stored, 30 + 2 * z, **{"PixelPaddingValue": -2000} | tags)
        dataset.save_as(Path(folder) / name, enforce_file_format=True)


WRITERS = {
    "a.czi": write_czi,
    "a.lif": write_lif,
    "a.dv": write_deltavision,
    "a.mrc": write_mrc,
    "a.nii": write_nifti,
    "a.nii.gz": write_nifti,
    "series": write_dicom,
}
