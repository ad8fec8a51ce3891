<!--
  A flood's classes from two Sentinel-1 GRD products, best of one orbit. Each is prepared as in
  sentinel1-grd.xml, which gives the reasons. The result is the band flood_classes.
      gpt sentinel1-flood.xml -Ssource=DURING.zip -SsourceBefore=EARLIER.zip -t flood.dim
-->
<graph id="sentinel1-flood">
  <version>1.0</version>
  <node id="orbit">
    <operator>Apply-Orbit-File</operator>
    <sources><sourceProduct>${source}</sourceProduct></sources>
    <parameters/>
  </node>
  <node id="border">
    <operator>Remove-GRD-Border-Noise</operator>
    <sources><sourceProduct refid="orbit"/></sources>
    <parameters/>
  </node>
  <node id="noise">
    <operator>ThermalNoiseRemoval</operator>
    <sources><sourceProduct refid="border"/></sources>
    <parameters/>
  </node>
  <node id="calibration">
    <operator>Calibration</operator>
    <sources><sourceProduct refid="noise"/></sources>
    <parameters>
      <outputSigmaBand>true</outputSigmaBand>
    </parameters>
  </node>
  <node id="terrain">
    <operator>Terrain-Correction</operator>
    <sources><sourceProduct refid="calibration"/></sources>
    <parameters>
      <demName>Copernicus 30m Global DEM</demName>
      <demResamplingMethod>BILINEAR_INTERPOLATION</demResamplingMethod>
      <imgResamplingMethod>BILINEAR_INTERPOLATION</imgResamplingMethod>
      <saveSelectedSourceBand>true</saveSelectedSourceBand>
      <mapProjection>AUTO:42001</mapProjection>
      <nodataValueAtSea>false</nodataValueAtSea>
      <saveIncidenceAngleFromEllipsoid>true</saveIncidenceAngleFromEllipsoid>
      <saveDEM>true</saveDEM>
      <saveLayoverShadowMask>true</saveLayoverShadowMask>
    </parameters>
  </node>
  <node id="orbitBefore">
    <operator>Apply-Orbit-File</operator>
    <sources><sourceProduct>${sourceBefore}</sourceProduct></sources>
    <parameters/>
  </node>
  <node id="borderBefore">
    <operator>Remove-GRD-Border-Noise</operator>
    <sources><sourceProduct refid="orbitBefore"/></sources>
    <parameters/>
  </node>
  <node id="noiseBefore">
    <operator>ThermalNoiseRemoval</operator>
    <sources><sourceProduct refid="borderBefore"/></sources>
    <parameters/>
  </node>
  <node id="calibrationBefore">
    <operator>Calibration</operator>
    <sources><sourceProduct refid="noiseBefore"/></sources>
    <parameters>
      <outputSigmaBand>true</outputSigmaBand>
    </parameters>
  </node>
  <node id="terrainBefore">
    <operator>Terrain-Correction</operator>
    <sources><sourceProduct refid="calibrationBefore"/></sources>
    <parameters>
      <demName>Copernicus 30m Global DEM</demName>
      <demResamplingMethod>BILINEAR_INTERPOLATION</demResamplingMethod>
      <imgResamplingMethod>BILINEAR_INTERPOLATION</imgResamplingMethod>
      <saveSelectedSourceBand>true</saveSelectedSourceBand>
      <mapProjection>AUTO:42001</mapProjection>
      <nodataValueAtSea>false</nodataValueAtSea>
      <saveIncidenceAngleFromEllipsoid>true</saveIncidenceAngleFromEllipsoid>
      <saveDEM>true</saveDEM>
      <saveLayoverShadowMask>true</saveLayoverShadowMask>
    </parameters>
  </node>
  <node id="flood">
    <operator>RayStrip-Contours</operator>
    <sources>
      <source refid="terrain"/>
      <sourceBefore refid="terrainBefore"/>
    </sources>
    <parameters>
      <copySourceBands>true</copySourceBands>
    </parameters>
  </node>
  <!-- For Graph Builder. `raystrip snap install` adds the nodes Read, ReadBefore and Write. -->
  <applicationData id="Presentation">
    <node id="Read"><displayPosition x="20" y="20"/></node>
    <node id="orbit"><displayPosition x="145" y="20"/></node>
    <node id="border"><displayPosition x="270" y="20"/></node>
    <node id="noise"><displayPosition x="395" y="20"/></node>
    <node id="calibration"><displayPosition x="520" y="20"/></node>
    <node id="terrain"><displayPosition x="520" y="70"/></node>
    <node id="ReadBefore"><displayPosition x="20" y="170"/></node>
    <node id="orbitBefore"><displayPosition x="145" y="170"/></node>
    <node id="borderBefore"><displayPosition x="270" y="170"/></node>
    <node id="noiseBefore"><displayPosition x="395" y="170"/></node>
    <node id="calibrationBefore"><displayPosition x="520" y="170"/></node>
    <node id="terrainBefore"><displayPosition x="520" y="120"/></node>
    <node id="flood"><displayPosition x="395" y="95"/></node>
    <node id="Write"><displayPosition x="270" y="95"/></node>
  </applicationData>
</graph>
