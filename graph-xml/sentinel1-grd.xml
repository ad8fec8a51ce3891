<!--
  Water contours of a Sentinel-1 GRD product, in its UTM zone. SNAP downloads the orbit and the DEM.
      gpt sentinel1-grd.xml -Ssource=S1A_IW_GRDH_1SDV.zip -t contours.dim
  There is no speckle filter, because the tests rest on the speckle's distribution. Contours come last,
  because Terrain-Correction moves vectors without regard to the DEM.
-->
<graph id="sentinel1-grd">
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
      <!-- Defaults, which Graph Builder does not fill in. -->
      <demResamplingMethod>BILINEAR_INTERPOLATION</demResamplingMethod>
      <imgResamplingMethod>BILINEAR_INTERPOLATION</imgResamplingMethod>
      <saveSelectedSourceBand>true</saveSelectedSourceBand>
      <mapProjection>AUTO:42001</mapProjection>
      <!-- The default blanks the sea, and the coastline with it. -->
      <nodataValueAtSea>false</nodataValueAtSea>
      <!-- By these bands, slopes and shadow are told from water, and water's level is foreseen. -->
      <saveIncidenceAngleFromEllipsoid>true</saveIncidenceAngleFromEllipsoid>
      <saveDEM>true</saveDEM>
      <saveLayoverShadowMask>true</saveLayoverShadowMask>
    </parameters>
  </node>
  <node id="contours">
    <operator>RayStrip-Contours</operator>
    <sources><source refid="terrain"/></sources>
    <parameters>
      <copySourceBands>true</copySourceBands>
    </parameters>
  </node>
  <!-- For Graph Builder. `raystrip snap install` adds the nodes Read and Write. -->
  <applicationData id="Presentation">
    <node id="Read"><displayPosition x="20" y="20"/></node>
    <node id="orbit"><displayPosition x="145" y="20"/></node>
    <node id="border"><displayPosition x="270" y="20"/></node>
    <node id="noise"><displayPosition x="395" y="20"/></node>
    <node id="calibration"><displayPosition x="520" y="20"/></node>
    <node id="terrain"><displayPosition x="520" y="70"/></node>
    <node id="contours"><displayPosition x="395" y="70"/></node>
    <node id="Write"><displayPosition x="270" y="70"/></node>
  </applicationData>
</graph>
